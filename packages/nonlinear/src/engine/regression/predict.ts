import { fromRows, quadraticForm, toArray, toRows, type Matrix } from "@estimand/core-linalg";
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
export type FittedMean = {
  estimate: number;
  /** The same as `estimate`. */
  fit: number;
  stdError: number;
  lower: number;
  upper: number;
};

/** For each equation, its mean in row i. */
export function fittedMeans(means: Residuals, model: Estimates, level: number): ((i: number) => FittedMean)[] {
  const covariance = fromRows(model.covariance);
  const critical = criticalValue(level, model.df);
  const slopes = new Float64Array(covariance.rows);
  return collect(means, Float64Array.from(model.estimates)).map((columns) => (i) => {
    for (let j = 0; j < slopes.length; j++) slopes[j] = columns[j][i];
    const fit = columns[slopes.length][i];
    const stdError = Math.sqrt(Math.max(0, quadraticForm(covariance, slopes)));
    return { fit, stdError, lower: fit - critical * stdError, upper: fit + critical * stdError, estimate: fit };
  });
}

/** Scores held-out errors against normal laws with these spreads, and limits `critical` spreads from the fit. */
export function normalScores(
  errors: Float64Array,
  spreads: Float64Array,
  critical: number,
  weights?: Float64Array,
): Score["statistics"] {
  const logLiks = errors.map((error, i) => normalLogDensity(error / spreads[i]) - Math.log(spreads[i]));
  const covered = errors.map((error, i) => Number(Math.abs(error) <= critical * spreads[i]));
  return { meanLogLik: mean(logLiks, weights), coverage: mean(covered, weights) };
}
