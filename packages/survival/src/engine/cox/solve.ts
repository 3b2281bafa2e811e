import {
  independentColumns,
  inverseOrNaN,
  submatrix,
  sum,
  take,
  takeColumns,
  takeRows,
  type Matrix,
} from "@estimand/core-linalg";
import { divergingParameters, maximiseNewton, type Quadratic } from "@estimand/optim";
import { partialLikelihood } from "../risk-sets/partial-likelihood";
import { buildRiskSets, eventWeightsOf, type FollowUp } from "../risk-sets/risk-sets";
import type { CoxProblem } from "../risk-sets/sweep";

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

/** The problem of one stratum under Breslow's rule, from arrays in the rows' own order. */
export function breslowProblem(followUp: FollowUp, x: Matrix, rowWeights?: Float64Array): CoxProblem {
  const sets = buildRiskSets(followUp);
  const weights = rowWeights ? take(rowWeights, sets.order) : new Float64Array(x.rows).fill(1);
  return { sets, x: takeRows(x, sets.order), weights, eventWeights: eventWeightsOf(sets, weights), ties: "breslow" };
}

/** A tolerance is in units of log-likelihood, which the weights scale. */
export function toleranceFor(weights: Float64Array, unweighted: number = 1e-9): number {
  return (unweighted * sum(weights)) / weights.length;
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
  const tolerance = toleranceFor(whole.weights);
  const fit = maximiseNewton(likelihood, new Float64Array(informed.length), { first: atZero, tolerance, maxStep: 5 });
  const covariance = inverseOrNaN(fit.at.information);
  const { x: slopes, at, converged, iterations } = fit;
  const diverging = divergingParameters(fit);
  return { problem, informed, slopes, covariance, logLik: at.value, atZero, diverging, converged, iterations };
}
