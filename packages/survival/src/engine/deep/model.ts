import { dot, fromRows, multiplyVector, quadraticForm, type Matrix } from "@estimand/core-linalg";
import { normalCritical } from "@estimand/probability";
import { zeroCovariates } from "../curves/profiles";
import { baselineBasis, baselineSize, isOutside, logCumulativeHazard, type BaselineSpline } from "./baseline";
import { designOf, featuresOf, type Adjustment } from "./features";
import type { Coding } from "./read";

export interface DeepCoxModel {
  /** The response, for scoring new rows. */
  response: string;
  linear: Coding;
  nonlinear: Coding;
  adjustment: Adjustment;
  spline: BaselineSpline;
  /** The baseline's level and increments, and then a slope for each column of `designOf`. */
  parameters: number[];
  covariance: number[][];
  /** A row is above where the expression `by` exceeds `at`. */
  changePoint?: { by: string; at: number };
}

export function slopesOf(model: DeepCoxModel): Float64Array {
  return Float64Array.from(model.parameters.slice(baselineSize(model.spline)));
}

/** The design row of a subject with these standardised linear covariates and the mean nonlinear effect. */
export function typicalRow(model: DeepCoxModel, linear: Float64Array, isAbove: boolean = false): Float64Array {
  const row = new Float64Array(model.parameters.length - baselineSize(model.spline));
  row.set(isAbove ? [...linear, ...linear, 1] : linear);
  return row;
}

/** The centred nonlinear effect of each row of x; and with a change point, what is added to it above. */
export function nonlinearEffects(model: DeepCoxModel, x: Matrix): { effect: Float64Array; change?: Float64Array } {
  const slopes = slopesOf(model);
  const features = featuresOf(model.adjustment, x, model.changePoint !== undefined);
  const zero = zeroCovariates(model.linear);
  const linear = fromRows(Array.from({ length: x.rows }, () => zero));
  const on = (side: number): Float64Array =>
    multiplyVector(designOf(linear, features, model.changePoint && new Uint8Array(x.rows).fill(side)), slopes);
  const below = on(0);
  const shift = dot(zero, slopes);
  const effect = below.map((value) => value - shift);
  return model.changePoint ? { effect, change: on(1).map((value, i) => value - below[i]) } : { effect };
}

export type SurvivalEstimates = Record<"survival" | "lower" | "upper" | "cumulativeHazard", number> & {
  extrapolated: boolean;
};

/** The curves of a design row. Intervals take the features as known, and stop at the ends of the observed times. */
export function survivalCurves(
  model: DeepCoxModel,
  level: number,
): (row: Float64Array) => (time: number) => SurvivalEstimates {
  const { spline, parameters } = model;
  const slopes = slopesOf(model);
  const covariance = fromRows(model.covariance);
  const critical = normalCritical(level);
  return (row) => (time) => {
    const cumulativeHazard = Math.exp(logCumulativeHazard(spline, parameters, time) + dot(row, slopes));
    const survival = Math.exp(-cumulativeHazard);
    if (time <= 0) return { survival, lower: 1, upper: 1, cumulativeHazard, extrapolated: false };
    const extrapolated = isOutside(spline, time);
    const margin = extrapolated
      ? NaN
      : critical * Math.sqrt(quadraticForm(covariance, [...baselineBasis(spline, time), ...row]));
    const [lower, upper] = [margin, -margin].map((shift) => Math.exp(-cumulativeHazard * Math.exp(shift)));
    return { survival, lower, upper, cumulativeHazard, extrapolated };
  };
}
