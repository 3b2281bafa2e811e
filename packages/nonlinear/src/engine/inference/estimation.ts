import {
  cholesky,
  choleskyInverse,
  crossProduct,
  identity,
  multiply,
  multiplyTransposed,
  qr,
  rowOf,
  solveLower,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import {
  halfHessianAlong,
  RANK_TOLERANCE,
  type Linearisation,
  type SquaresFit,
  type SquaresObjective,
} from "@estimand/optim";
import { FitError } from "@estimand/registry";
import { squaresObjective } from "../model/residuals";
import type { Problem } from "../solve/diagnosis";
import { parameterUnits } from "../solve/restricted";
import { choosePivots, tangentBasis, type Functions } from "../solve/restrictions";
import { refit, type SquaresProblem } from "../solve/solve";
import { rowScores, type ScoreVariance } from "./sandwich";

export const HESSIAN_STEP = 1e-6;

/** A minimised objective: all that tests, intervals and regions need, whatever the method. */
export interface Estimation extends Problem {
  fit: SquaresFit;
  /**
   * `inverse` is that of half the Hessian, or of a stand-in, along the constraints. Undefined where the parameters are
   * not identified at that point.
   */
  local(theta: Float64Array, at: Linearisation): { inverse: Matrix; covariance: Matrix } | undefined;
  /** A rise of the objective over this is χ²; NaN where it has no such law. */
  dispersion: number;
  /** The denominator's degrees of freedom of the tests' reference law; Infinity for χ². */
  df: number;
  /** The objective is a sum of squares of df + p independent terms with a common unknown variance. */
  isRegression?: boolean;
  /** The estimation under a hypothesis with its weights estimated afresh there, for the score test. */
  underNull?(restrictions: Functions, from: Float64Array): Estimation;
}

/** Rows that span the moves allowed by the constraints, each of unit length under R'R. */
function unitDirections(theta: Float64Array, at: Linearisation, constraints?: Functions): Matrix | undefined {
  const jacobian = constraints?.(theta).jacobian;
  const dependent = jacobian && choosePivots(jacobian, parameterUnits(at));
  if (dependent?.includes(-1)) return undefined;
  const basis = jacobian && dependent ? tangentBasis(jacobian, dependent) : identity(theta.length);
  const { kept, lower } = qr(multiply(at.factor, basis), RANK_TOLERANCE);
  if (kept.length < basis.cols) return undefined;
  for (let j = 0; j < basis.rows; j++) solveLower(lower, rowOf(basis, j));
  return transpose(basis);
}

/** (R'R)⁻¹ along the constraints. */
export function expectedInverse(theta: Float64Array, at: Linearisation, constraints?: Functions): Matrix | undefined {
  const directions = unitDirections(theta, at, constraints);
  return directions && crossProduct(directions);
}

/** The inverse of half the Hessian, along the constraints; undefined where that is not positive definite. */
export function observedInverse(
  objective: SquaresObjective,
  theta: Float64Array,
  at: Linearisation,
  constraints?: Functions,
  step: number = HESSIAN_STEP,
): Matrix | undefined {
  const directions = unitDirections(theta, at, constraints);
  const hessian = directions && halfHessianAlong(objective, theta, directions, step * Math.sqrt(at.scale ?? at.value));
  const lower = hessian && cholesky(hessian);
  return directions && lower && multiplyTransposed(directions, multiply(choleskyInverse(lower), directions));
}

export function times(a: Matrix, factor: number): Matrix {
  return { ...a, data: a.data.map((value) => factor * value) };
}

/** How many parameters the constraints leave free. */
export function freeCount({ names, constraints }: Pick<Problem, "names" | "constraints">): number {
  return names.length - (constraints?.(new Float64Array(names.length)).values.length ?? 0);
}

/** Inference for a sum of squares whose terms, after any weighting or whitening, are those of `residuals`. */
export function leastSquaresEstimation(given: SquaresProblem, fit: SquaresFit, variance?: ScoreVariance): Estimation {
  const { residuals, constraints } = given;
  const df = residuals.n * residuals.equations - freeCount(given);
  const dispersion = fit.at.value / df;
  const local: Estimation["local"] = (theta, at) => {
    const inverse = expectedInverse(theta, at, constraints);
    if (!inverse) return undefined;
    if (!variance?.isSandwich) return { inverse, covariance: times(inverse, dispersion) };
    return { inverse, covariance: variance.sandwich(rowScores(residuals, theta), inverse) };
  };
  const law = variance?.isSandwich ? { dispersion: NaN, df: Infinity } : { dispersion, df, isRegression: true };
  return { ...given, objective: squaresObjective(residuals), fit, local, ...law };
}

/** An objective that is −2 ln L, or under a sandwich twice any sum of losses. */
interface Likelihood extends Problem {
  scoresAt(theta: Float64Array): Matrix;
  /** The relative step of the observed information; without it, the expected information is used. */
  observedStep?: number;
}

export function likelihoodEstimation(likelihood: Likelihood, from: Float64Array, variance: ScoreVariance): Estimation {
  const { objective, constraints, scoresAt, observedStep } = likelihood;
  const inverseAt = (theta: Float64Array, at: Linearisation): Matrix | undefined => {
    if (variance.kind === "opg") {
      const lower = cholesky(variance.of(scoresAt(theta)));
      return lower && expectedInverse(theta, { ...at, factor: transpose(lower) }, constraints);
    }
    if (observedStep) return observedInverse(objective, theta, at, constraints, observedStep);
    return expectedInverse(theta, at, constraints);
  };
  const local: Estimation["local"] = (theta, at) => {
    const inverse = inverseAt(theta, at);
    return (
      inverse && { inverse, covariance: variance.isSandwich ? variance.sandwich(scoresAt(theta), inverse) : inverse }
    );
  };
  const fit = refit(likelihood, from);
  return { ...likelihood, fit, local, dispersion: variance.isSandwich ? NaN : 1, df: Infinity };
}

/** The covariance at the estimate. `failure` is the message where the fit is not sound enough to have one. */
export function soundCovariance({ fit, local }: Estimation, failure: string): Matrix {
  const covariance = fit.converged ? local(fit.x, fit.at)?.covariance : undefined;
  if (covariance) return covariance;
  throw new FitError("not-converged", failure);
}
