import {
  addScaled,
  clusteredSquares,
  matrix,
  multiply,
  multiplyTransposed,
  multiplyVector,
  rowOf,
  take,
  takeRows,
  type Matrix,
} from "@estimand/core-linalg";
import { fitGlm, type GlmFit } from "@estimand/optim";
import { logistic } from "@estimand/probability";
import type { Units } from "../intervals/multipliers";

/** Subjects of the cohort who share a logistic model of selection. Those in no cell were sampled with certainty. */
export interface SelectionCell {
  subjects: Int32Array;
  x: Matrix;
  sampled: Float64Array;
}

/** How the subjects of a fit were drawn from a cohort; with one phase, they are the cohort. */
export interface Sampling extends Units {
  /** Each sampled subject's index in the cohort. */
  members: Int32Array;
  cells: SelectionCell[];
  /** Probabilities of selection, where they are known rather than fitted. */
  known?: Float64Array;
}

export function fitSelection(
  { subjects, x, sampled }: SelectionCell,
  weights: Float64Array,
): GlmFit & { probability: Float64Array } {
  const fit = fitGlm(x, sampled, { family: "binomial", weights: take(weights, subjects) });
  return { ...fit, probability: multiplyVector(x, fit.coefficients).map(logistic) };
}

/** The sampled subjects' inverse probability weights, with selection fitted under the cohort's `weights` (Cheng 2024, 2.5). */
export function sampleWeights({ members, cells, known }: Sampling, weights: Float64Array): Float64Array {
  const inflated = weights.map((weight, i) => (known ? weight / known[i] : weight));
  for (const cell of cells)
    fitSelection(cell, weights).probability.forEach((q, k) => (inflated[cell.subjects[k]] /= q));
  return take(inflated, members);
}

/**
 * The variance of the sampled subjects' total score. Fitting the selection model lowers it: each subject of the cohort
 * gives up the part of its score that its selection score explains (Robins, Rotnitzky and Zhao 1994).
 */
export function samplingVariance(sampling: Sampling, scores: Matrix): Matrix {
  const { members, weights, areCounts, clusters } = sampling;
  const influence = matrix(weights.length, scores.cols);
  members.forEach((subject, i) => influence.data.set(rowOf(scores, i), subject * scores.cols));
  for (const cell of sampling.cells) {
    const { probability, covariance } = fitSelection(cell, weights);
    const passedOver = probability.map((q) => 1 - q);
    const sensitivity = multiplyTransposed(cell.x, takeRows(influence, cell.subjects), passedOver);
    const explained = multiply(cell.x, multiply(covariance, sensitivity));
    cell.subjects.forEach((subject, k) =>
      addScaled(rowOf(influence, subject), weights[subject] * (probability[k] - cell.sampled[k]), rowOf(explained, k)),
    );
  }
  if (areCounts)
    influence.data.forEach(
      (value, at) => (influence.data[at] = value / Math.sqrt(weights[Math.floor(at / scores.cols)])),
    );
  return clusteredSquares(influence, clusters);
}
