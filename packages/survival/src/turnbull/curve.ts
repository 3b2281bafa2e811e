import { countAtMost, countBelow } from "@estimand/core-linalg";
import { thinLayer, type Layer, type Row } from "@estimand/registry";
import { stepQuantile } from "../engine/curves/step-curve";
import type { Support } from "../engine/intervals/support";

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
export function limitsBetween(
  support: Support,
  s: number,
  points: number[],
  at: { lower: number; upper: number }[],
): TurnbullCurve["limits"] {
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

/** `survival` lets each mass fall at the end of its interval, and `leastSurvival` at the start. */
export function estimatesAt(curve: TurnbullCurve, time: number): Row {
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

/** A quantile is known only to lie between `earliest` and `quantile`. */
export function quantileOf({ left, right, survival, end, limits }: TurnbullCurve, probability: number): Row {
  const [earliest, quantile] = [left, right].map(
    (time) => stepQuantile({ time, survival, lower: [], upper: [], end }, probability).quantile,
  );
  if (!limits) return { earliest, quantile };
  const { lower, upper } = stepQuantile({ ...limits, survival: [], end }, probability);
  return { earliest, quantile, lower, upper };
}

export function curveLayers(curve: TurnbullCurve): Layer[] {
  const { group, left, right, survival, end, limits } = curve;
  const steps = (times: number[]): Pick<Layer, "x" | "y"> => ({
    x: [0].concat(times, end),
    y: [1].concat(survival, survival.at(-1) ?? 1),
  });
  const least = thinLayer<Layer>({ name: "least survival", group, kind: "step", style: "dashed", ...steps(left) });
  if (!limits) return [thinLayer<Layer>({ name: "survival", group, kind: "step", ...steps(right) }), least];
  const x = [...new Set([0, ...limits.time, ...thinLayer<Layer>({ name: "", kind: "step", ...steps(right) }).x])].sort(
    (a, b) => a - b,
  );
  const rows = x.map((time) => estimatesAt(curve, time));
  const [y, lower, upper] = ["survival", "lower", "upper"].map((name) => rows.map((row) => Number(row[name])));
  return [{ name: "survival", group, kind: "step", x, y, lower, upper }, least];
}
