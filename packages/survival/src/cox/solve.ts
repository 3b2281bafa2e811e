import {
  crossProduct,
  dot,
  independentColumns,
  invertPositiveDefinite,
  matrix,
  multiply,
  multiplyVector,
  pseudoInverse,
  submatrix,
  sum,
  take,
  takeColumns,
  type Matrix,
} from "@estimand/core-linalg";
import { divergingParameters, maximiseNewton, type Quadratic } from "@estimand/optim";
import { partialLikelihood, type CoxProblem } from "../risk-sets/partial-likelihood";
import { scoreResiduals } from "../risk-sets/residuals";

export interface Clusters {
  codes: Int32Array;
  count: number;
}

export interface CoxSolution {
  /** The problem on the columns that the risk sets inform. */
  problem: CoxProblem;
  informed: number[];
  slopes: Float64Array;
  /** The inverse information; NaN where it has none. */
  covariance: Matrix;
  logLik: number;
  atZero: Quadratic;
  diverging: number[];
  converged: boolean;
  iterations: number;
}

/** Newton's method from 0, on standardised covariates. */
export function solveCox(whole: CoxProblem, likelihoodOf: typeof partialLikelihood = partialLikelihood): CoxSolution {
  const size = whole.x.cols;
  let likelihood = likelihoodOf(whole);
  let atZero = likelihood(new Float64Array(size));
  const informed = independentColumns(atZero.information, 1e-12, new Float64Array(size).fill(sum(whole.eventWeights)));
  const problem = informed.length === size ? whole : { ...whole, x: takeColumns(whole.x, informed) };
  if (problem !== whole) {
    likelihood = likelihoodOf(problem);
    atZero = {
      value: atZero.value,
      gradient: take(atZero.gradient, informed),
      information: submatrix(atZero.information, informed),
    };
  }
  // The tolerance is in units of log-likelihood, which the weights scale.
  const tolerance = (1e-9 * sum(whole.weights)) / whole.weights.length;
  const fit = maximiseNewton(likelihood, new Float64Array(informed.length), { first: atZero, tolerance, maxStep: 5 });
  const p = informed.length;
  const covariance = invertPositiveDefinite(fit.at.information) ?? matrix(p, p, new Float64Array(p * p).fill(NaN));
  const { x: slopes, at, converged, iterations } = fit;
  return {
    problem,
    informed,
    slopes,
    covariance,
    logLik: at.value,
    atZero,
    diverging: divergingParameters(fit),
    converged,
    iterations,
  };
}

/** v' A⁻¹ v, with a generalised inverse where A is singular, as with fewer clusters than covariates. */
export function chiSquaredForm(a: Matrix, v: Float64Array): number {
  if (a.data.some(Number.isNaN)) return NaN;
  return dot(v, multiplyVector(invertPositiveDefinite(a) ?? pseudoInverse(a).inverse, v));
}

/** The variance of the score, with the rows of a cluster summed. `clusters` follows the sorted rows. */
export function scoreVariance(problem: CoxProblem, slopes: Float64Array, clusters?: Clusters): Matrix {
  return clusteredSquares(scoreResiduals(problem, slopes), clusters);
}

/** The cross-product of the rows' totals within each cluster, or of the rows themselves. */
export function clusteredSquares(scores: Matrix, clusters?: Clusters): Matrix {
  if (!clusters) return crossProduct(scores);
  const p = scores.cols;
  const totals = matrix(clusters.count, p);
  for (let i = 0; i < scores.rows; i++)
    for (let j = 0; j < p; j++) totals.data[clusters.codes[i] * p + j] += scores.data[i * p + j];
  return crossProduct(totals);
}

export function sandwich(bread: Matrix, meat: Matrix): Matrix {
  return multiply(multiply(bread, meat), bread);
}
