import { countAtMost } from "@estimand/core-linalg";
import { normalCritical } from "@estimand/probability";
import type { Layer, Row } from "@estimand/registry";
import { survivalLimits, type IntervalScale } from "../engine/curves/intervals";
import type { StepCurve } from "../engine/curves/step-curve";
import type { ProductLimit } from "../engine/risk-sets/product-limit";

export type GroupCurve = ProductLimit & StepCurve & { group: string };

export function withLimits(estimate: ProductLimit, group: string, level: number, scale: IntervalScale): GroupCurve {
  const critical = normalCritical(level);
  const limits = estimate.survival.map((survival, k) =>
    survivalLimits(survival, critical * estimate.logStdError[k], scale),
  );
  const end = estimate.time[estimate.time.length - 1];
  return { ...estimate, group, lower: limits.map(([lower]) => lower), upper: limits.map(([, upper]) => upper), end };
}

/** The estimates at a time. Past the last observation they are undefined, unless the curve has reached 0. */
export function estimatesAt(curve: GroupCurve, time: number): Row {
  const k = countAtMost(curve.time, time) - 1;
  const isKnown = time <= curve.end || curve.survival[k] === 0;
  const value = (values: number[], atFirst: number): number => (!isKnown ? NaN : k < 0 ? atFirst : values[k]);
  const survival = value(curve.survival, 1);
  return {
    survival,
    stdError: survival * value(curve.logStdError, 0),
    lower: value(curve.lower, 1),
    upper: value(curve.upper, 1),
    cumulativeHazard: value(curve.hazard, 0),
    cumulativeHazardStdError: value(curve.hazardStdError, 0),
  };
}

export function censoringLayer({ time, survival, censored, group }: GroupCurve): Layer {
  const isCensored = (_: number, k: number): boolean => censored[k] > 0;
  return { name: "censored", group, kind: "ticks", x: time.filter(isCensored), y: survival.filter(isCensored) };
}
