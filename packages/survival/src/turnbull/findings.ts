import { sum } from "@estimand/core-linalg";
import { rowsUsed } from "@estimand/modelling";
import { percent, thinLayer, type FindingsOf, type Layer } from "@estimand/registry";
import { byGroup } from "../engine/curves/groups";
import { roundTimes, stepQuantile } from "../engine/curves/step-curve";
import { curvePlot, MOST_CURVES } from "../engine/curves/survival-plot";
import type { StepFit } from "../engine/intervals/maximise";
import { BRACKETS } from "../engine/intervals/read";
import { printEach } from "../engine/regression/findings";
import { timeLabel } from "../engine/risk-sets/follow-up";
import { estimatesAt, type TurnbullCurve } from "./curve";
import type { TurnbullOptions } from "./options";
import type { TurnbullOutputs, TurnbullQuantile } from "./outputs";
import type { TurnbullData } from "./read";

function quantileOf({ left, right, survival, end, limits }: TurnbullCurve, probability: number): TurnbullQuantile {
  const [earliest, quantile] = [left, right].map(
    (time) => stepQuantile({ time, survival, lower: [], upper: [], end }, probability).quantile,
  );
  if (!limits) return { earliest, quantile };
  const { lower, upper } = stepQuantile({ ...limits, survival: [], end }, probability);
  return { earliest, quantile, lower, upper };
}

function curveLayers(curve: TurnbullCurve): Layer[] {
  const { group, left, right, survival, end, limits } = curve;
  const steps = (times: number[]): Pick<Layer, "x" | "y"> => ({
    x: [0].concat(times, end),
    y: [1].concat(survival, survival.at(-1) ?? 1),
  });
  const least = thinLayer<Layer>({ name: "least survival", group, kind: "step", style: "dashed", ...steps(left) });
  const most = thinLayer<Layer>({ name: "survival", group, kind: "step", ...steps(right) });
  if (!limits) return [most, least];
  const x = [...new Set([0, ...limits.time, ...most.x])].sort((a, b) => a - b);
  const rows = x.map((time) => estimatesAt(curve, time));
  const [y, lower, upper] = (["survival", "lower", "upper"] as const).map((name) =>
    rows.map((row) => row[name] ?? NaN),
  );
  return [{ ...most, x, y, lower, upper }, least];
}

export function turnbullFindings(
  { frame, response, grouping, sizes, events, support }: TurnbullData,
  curves: TurnbullCurve[],
  { logLik, converged, iterations, gap }: StepFit,
  { times = roundTimes(support.ends), probabilities = [0.5], bootstrap, level, closed }: TurnbullOptions,
): FindingsOf<TurnbullOutputs, { grouping: string[]; curves: TurnbullCurve[] }> {
  const shading = bootstrap > 0 ? ` Shading is the approximate pointwise ${percent(level)} interval.` : "";
  const caption = `Any curve between the solid and the dashed one fits the data equally well.${shading}`;
  const layers = curves.slice(0, MOST_CURVES).flatMap(curveLayers);
  const limits = ` Pointwise ${percent(level)} limits are percentiles of ${bootstrap} weighted bootstrap samples, and are approximate.`;
  return {
    ...rowsUsed(frame),
    statistics: { events: sum(events), logLik },
    tables: {
      quantiles: byGroup(curves, (curve, s) =>
        probabilities.map((p) => ({ n: sizes[s], events: events[s], probability: p, ...quantileOf(curve, p) })),
      ),
      survival: byGroup(curves, (curve) => times.map((time) => ({ time, ...estimatesAt(curve, time) }))),
      masses: byGroup(curves, ({ left, right, survival }) =>
        survival.map((after, k) => ({ left: left[k], right: right[k], mass: (k > 0 ? survival[k - 1] : 1) - after })),
      ),
    },
    plots: [curvePlot("Turnbull's estimate", caption, timeLabel(response), layers)],
    convergence: { converged, iterations, gap },
    display: {
      tables: { quantiles: "Quantiles, which lie between the earliest time and the one given", survival: "Survival" },
      labels: { leastSurvival: "At least" },
      methods: `Survival was estimated by Turnbull's nonparametric maximum likelihood, reading intervals as ${BRACKETS[closed]}.${bootstrap > 0 ? limits : ""}`,
    },
    model: { grouping: printEach(grouping), curves },
  };
}
