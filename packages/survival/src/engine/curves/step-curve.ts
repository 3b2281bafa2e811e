import { extent } from "@estimand/core-linalg";
import { normalCritical, roundValues, type Interval } from "@estimand/probability";
import type { Layer } from "@estimand/registry";
import type { ProductLimit } from "../risk-sets/product-limit";
import { survivalLimits, type IntervalScale } from "./intervals";

/** A survival curve and its limits, each holding its value from `time[k]` on. */
export interface StepCurve {
  time: number[];
  survival: number[];
  lower: number[];
  upper: number[];
  /** The last time observed; nothing is known beyond it. */
  end: number;
}

const FLAT_WITHIN = Math.sqrt(Number.EPSILON);

/** When a curve falls to `target`: the middle of a stretch that sits exactly there, and NaN if it never does. */
function crossing({ time, end }: StepCurve, values: number[], target: number): number {
  const reached = values.findIndex((value) => value <= target + FLAT_WITHIN);
  if (reached < 0) return NaN;
  const passed = values.findIndex((value) => value < target - FLAT_WITHIN);
  return (time[reached] + (passed < 0 ? end : time[passed])) / 2;
}

/** The time by which a share `probability` have had the event, with limits read off the band (Brookmeyer and Crowley 1982). */
export function stepQuantile(curve: StepCurve, probability: number): { quantile: number } & Interval {
  const [quantile, lower, upper] = [curve.survival, curve.lower, curve.upper].map((values) =>
    crossing(curve, values, 1 - probability),
  );
  return { quantile, lower, upper };
}

export type QuantileRow = { probability: number; quantile: number; lower: number; upper: number };

export function stepQuantiles(curve: StepCurve, probabilities: number[]): QuantileRow[] {
  return probabilities.map((probability) => ({ probability, ...stepQuantile(curve, probability) }));
}

/** The curve as drawn: from 1 at `origin` to the last time observed. */
export function stepLayer({ time, survival, lower, upper, end }: StepCurve, group: string, origin: number = 0): Layer {
  const extended = (values: number[]): number[] => [1].concat(values, values.at(-1) ?? 1);
  return {
    name: "survival",
    group,
    kind: "step",
    x: [origin].concat(time, end),
    y: extended(survival),
    lower: extended(lower),
    upper: extended(upper),
  };
}

export type GroupCurve = ProductLimit & StepCurve & { group: string };

export function withLimits(estimate: ProductLimit, group: string, level: number, scale: IntervalScale): GroupCurve {
  const critical = normalCritical(level);
  const limits = estimate.survival.map((survival, k) =>
    survivalLimits(survival, critical * estimate.logStdError[k], scale),
  );
  const end = estimate.time[estimate.time.length - 1];
  return { ...estimate, group, lower: limits.map(([lower]) => lower), upper: limits.map(([, upper]) => upper), end };
}

/** Round times to tabulate, up to the last of the `ends`. */
export function roundTimes(ends: number[]): number[] {
  return roundValues(0, extent(ends)[1], 6).filter((time) => time > 0);
}
