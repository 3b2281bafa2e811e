import { countAtMost, countBelow, dot, indicesWhere, take, toArray } from "@estimand/core-linalg";
import type { Coding } from "@estimand/modelling";
import { summariseDraws, type DrawSummary } from "@estimand/probability";
import type { StepEstimate } from "../intervals/maximise";
import type { Support } from "../intervals/support";
import { transform } from "../intervals/transformation";
import type { PathRules } from "./paths";

export interface StepBaseline {
  time: number[];
  jumps: number[];
  /** From this time on survival is 0; Infinity where it never is. */
  exhausted: number;
  /** The last finite end observed. */
  end: number;
  /** Each bootstrap sample's rise up to each time of a grid. The rise may have begun at `since`. */
  draws?: { time: number[]; since: number[]; jumps: number[][] };
}

/** Slopes, covariance and baselines are on the standardised covariates. */
export interface IntervalCoxModel extends Coding {
  slopes: number[];
  covariance: number[][];
  transformation: number;
  strata: { expressions: string[]; levels: string[] };
  paths: PathRules;
  baselines: StepBaseline[];
  slopeDraws: number[][];
}

/** `draws` hold their jumps at `points`. */
export function stepBaselines(
  support: Support,
  jumps: Float64Array,
  points: Int32Array,
  draws: StepEstimate[],
): StepBaseline[] {
  return support.ends.map((end, s) => {
    const from = support.starts[s];
    const to = support.starts[s + 1];
    const rising = indicesWhere(to - from, (k) => jumps[from + k] > 0).map((k) => from + k);
    const first = countBelow(points, from);
    const last = countBelow(points, to);
    const grid = [...points.subarray(first, last)];
    return {
      time: toArray(take(support.time, rising)),
      jumps: toArray(take(jumps, rising)),
      exhausted: support.exhausted[s][0]?.time ?? Infinity,
      end,
      ...(draws.length > 0 && {
        draws: {
          time: grid.map((k) => support.time[k]),
          since: grid.map((_, j) => support.since[j > 0 ? grid[j - 1] + 1 : from]),
          jumps: draws.map((draw) => toArray(draw.jumps.subarray(first, last))),
        },
      }),
    };
  });
}

/** Standardised covariates at each of the times; a single row stands for them all. */
export type CovariatesAt = (times: number[]) => Float64Array[];

/** 0, then the running total of the jumps times the risks. */
function intensities(jumps: number[], slopes: number[], rows: Float64Array[]): Float64Array {
  const totals = new Float64Array(jumps.length + 1);
  for (let k = 0, risk = 1; k < jumps.length; k++) {
    if (k < rows.length) risk = Math.exp(dot(slopes, rows[k]));
    totals[k + 1] = totals[k] + risk * jumps[k];
  }
  return totals;
}

export type PathEstimates = {
  survival: number;
  lower?: number;
  upper?: number;
  /** The sum of the baseline's jumps times the risks: the cumulative hazard under proportional hazards. */
  intensity: number;
  intensityStdError?: number;
};

/** A subject's estimates at any time. Each jump falls at the end of its interval, and the limits span both of its sides. */
export function pathEstimates(
  model: IntervalCoxModel,
  stratum: number,
  covariatesAt: CovariatesAt,
  level: number,
): (time: number) => PathEstimates {
  const { time: times, jumps, exhausted, end, draws } = model.baselines[stratum];
  const survivalOf = (intensity: number): number => Math.exp(-transform(intensity, model.transformation));
  const totals = intensities(jumps, model.slopes, covariatesAt(times));
  const rows = draws ? covariatesAt(draws.time) : [];
  const drawn = draws?.jumps.map((own, b) => intensities(own, model.slopeDraws[b], rows)) ?? [];
  const summaries: DrawSummary[] = [];
  const drawnAfter = (count: number): number[] => drawn.map((own) => own[count]);
  const summaryAfter = (count: number): DrawSummary => (summaries[count] ??= summariseDraws(drawnAfter(count), level));

  return (time) => {
    let beyond = time > end ? NaN : 0;
    if (time >= exhausted) beyond = Infinity;
    const intensity = beyond + totals[countAtMost(times, time)];
    if (!draws) return { survival: survivalOf(intensity), intensity };
    const fallen = countAtMost(draws.time, time);
    const least = summaryAfter(fallen);
    const most = summaryAfter(Math.max(fallen, countBelow(draws.since, time)));
    return {
      survival: survivalOf(intensity),
      lower: survivalOf(beyond + most.upper),
      // The infinite jump is in every bootstrap sample, so they say nothing of how high the curve may stay.
      upper: time > end ? NaN : survivalOf(least.lower),
      intensity,
      intensityStdError: beyond === 0 ? least.sd : NaN,
    };
  };
}
