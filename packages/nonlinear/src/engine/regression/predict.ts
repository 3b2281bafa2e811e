import { addScaled, fromRows, quadraticForm, toArray, toRows, type Matrix } from "@estimand/core-linalg";
import { criticalValue } from "@estimand/modelling";
import type { SquaresFit } from "@estimand/optim";
import { mean, normalLogDensity } from "@estimand/probability";
import type { Score } from "@estimand/registry";
import { collect, type Residuals } from "../model/residuals";

/** Estimates with their covariance, as a saved fit keeps them. */
export interface Estimates {
  estimates: number[];
  covariance: number[][];
  /** Of t intervals. */
  df: number;
}

export function savedEstimates({ x }: SquaresFit, covariance: Matrix, df: number): Estimates {
  return { estimates: toArray(x), covariance: toRows(covariance), df };
}

/** A fitted mean, with its standard error by the delta method and its Wald interval. */
export type FittedMean = { fit: number; stdError: number; lower: number; upper: number };
export type FittedMeans = Record<keyof FittedMean, Float64Array>;

/** For each equation. */
export function fittedMeans(means: Residuals, { estimates, covariance, df }: Estimates, level: number): FittedMeans[] {
  const p = estimates.length;
  const matrix = fromRows(covariance);
  const critical = criticalValue(level, df);
  return collect(means, Float64Array.from(estimates)).map((columns) => {
    const fit = columns[p];
    const slopes = new Float64Array(p);
    const stdError = fit.map((_, i) => {
      for (let j = 0; j < p; j++) slopes[j] = columns[j][i];
      return Math.sqrt(Math.max(0, quadraticForm(matrix, slopes)));
    });
    const lower = addScaled(fit.slice(), -critical, stdError);
    return { fit, stdError, lower, upper: addScaled(fit.slice(), critical, stdError) };
  });
}

export function fittedMeanAt({ fit, stdError, lower, upper }: FittedMeans, i: number): FittedMean {
  return { fit: fit[i], stdError: stdError[i], lower: lower[i], upper: upper[i] };
}

/** Scores held-out errors against normal laws with these spreads, and limits `critical` spreads from the fit. */
export function normalScores(errors: Float64Array, spreads: Float64Array, critical: number): Score["statistics"] {
  return {
    meanLogLik: mean(errors.map((error, i) => normalLogDensity(error / spreads[i]) - Math.log(spreads[i]))),
    coverage: mean(errors.map((error, i) => Number(Math.abs(error) <= critical * spreads[i]))),
  };
}
