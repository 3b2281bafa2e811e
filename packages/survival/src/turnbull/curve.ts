import { countAtMost, countBelow } from "@estimand/core-linalg";
import { summariseEach, type Interval } from "@estimand/probability";
import { replicates, type Work } from "@estimand/registry";
import { gridPoints, type Support } from "../engine/intervals/support";
import { bootstrap, type BootstrapState } from "./solve";

export interface TurnbullCurve {
  group: string;
  /** The intervals that have mass, and survival after each. */
  left: number[];
  right: number[];
  survival: number[];
  /** The last finite end observed. */
  end: number;
  /** Bootstrap limits, each holding from its time on. */
  limits?: { time: number[]; lower: number[]; upper: number[] };
}

export function curveOf(
  support: Support,
  s: number,
  group: string,
  jumps: Float64Array,
  survival: Float64Array,
): TurnbullCurve {
  const curve: TurnbullCurve = { group, left: [], right: [], survival: [], end: support.ends[s] };
  const add = (left: number, right: number, after: number): void => {
    curve.left.push(left);
    curve.right.push(right);
    curve.survival.push(after);
  };
  for (let k = support.starts[s]; k < support.starts[s + 1]; k++)
    if (jumps[k] > 0) add(support.since[k], support.time[k], survival[k]);
  for (const { since, time } of support.exhausted[s]) add(since, time, 0);
  return curve;
}

/**
 * Limits from those at some of the stratum's `points`. Between two of them the curve lies below the earlier upper
 * limit and, once mass may have fallen, above the later lower one.
 */
function limitsBetween(support: Support, s: number, points: number[], at: Interval[]): TurnbullCurve["limits"] {
  const limits: NonNullable<TurnbullCurve["limits"]> = { time: [], lower: [], upper: [] };
  const add = (time: number, lower: number, upper: number): void => {
    limits.time.push(time);
    limits.lower.push(lower);
    limits.upper.push(upper);
  };
  points.forEach((k, j) => {
    add(support.since[j > 0 ? points[j - 1] + 1 : k], at[j].lower, j > 0 ? at[j - 1].upper : 1);
    add(support.time[k], at[j].lower, at[j].upper);
  });
  for (const { since } of support.exhausted[s]) add(since, 0, at.at(-1)?.upper ?? 1);
  return limits;
}

const LIMIT_POINTS = 1000;

/** Gives each curve its bootstrap limits. */
export function* addLimits(
  curves: TurnbullCurve[],
  state: Omit<BootstrapState, "points">,
  { bootstrap: count, level }: { bootstrap: number; level: number },
): Work<void> {
  const { support } = state;
  const points = gridPoints(support, LIMIT_POINTS);
  const limits = summariseEach((yield* replicates(bootstrap, { ...state, points }, count)).values, level);
  curves.forEach((curve, s) => {
    const [from, to] = [s, s + 1].map((edge) => countBelow(points, support.starts[edge]));
    curve.limits = limitsBetween(support, s, [...points.subarray(from, to)], limits.slice(from, to));
  });
}

export type TurnbullEstimates = { survival: number; leastSurvival: number; lower?: number; upper?: number };

/** `survival` lets each mass fall at the end of its interval, and `leastSurvival` at the start. */
export function estimatesAt(curve: TurnbullCurve, time: number): TurnbullEstimates {
  const fallen = countAtMost(curve.right, time);
  const isKnown = time <= curve.end || curve.survival.at(-1) === 0;
  const after = (values: number[], count: number): number => (isKnown ? (values[count - 1] ?? 1) : NaN);
  const { limits } = curve;
  return {
    survival: after(curve.survival, fallen),
    leastSurvival: after(curve.survival, Math.max(fallen, countBelow(curve.left, time))),
    ...(limits && {
      lower: after(limits.lower, countAtMost(limits.time, time)),
      upper: after(limits.upper, countAtMost(limits.time, time)),
    }),
  };
}
