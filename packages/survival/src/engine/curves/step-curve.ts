import type { Layer } from "@estimand/registry";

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
export function stepQuantile(
  curve: StepCurve,
  probability: number,
): { quantile: number; lower: number; upper: number } {
  const [quantile, lower, upper] = [curve.survival, curve.lower, curve.upper].map((values) =>
    crossing(curve, values, 1 - probability),
  );
  return { quantile, lower, upper };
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
