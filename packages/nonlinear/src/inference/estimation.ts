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
import type { Problem } from "../solve/diagnosis";
import { parameterUnits } from "../solve/restricted";
import { choosePivots, tangentBasis, type Functions } from "../solve/restrictions";

/** What the tests need to know of the objective at one point. */
interface Local {
  /** The inverse of half its Hessian, or of a stand-in, along the constraints. */
  inverse: Matrix;
  covariance: Matrix;
}

/** A minimised objective: all that tests, intervals and regions need, whatever the method. */
export interface Estimation extends Problem {
  fit: SquaresFit;
  /** Undefined where the parameters are not identified at that point. */
  local(theta: Float64Array, at: Linearisation): Local | undefined;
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
  step: number = 1e-6,
): Matrix | undefined {
  const directions = unitDirections(theta, at, constraints);
  const hessian = directions && halfHessianAlong(objective, theta, directions, step * Math.sqrt(at.scale ?? at.value));
  const lower = hessian && cholesky(hessian);
  return directions && lower && multiplyTransposed(directions, multiply(choleskyInverse(lower), directions));
}

export function times(a: Matrix, factor: number): Matrix {
  return { ...a, data: a.data.map((value) => factor * value) };
}

/** H V H'. */
export function propagate(jacobian: Matrix, covariance: Matrix): Matrix {
  return multiply(multiply(jacobian, covariance), transpose(jacobian));
}

/** How many parameters the constraints leave free. */
export function freeCount({ names, constraints }: Pick<Problem, "names" | "constraints">): number {
  return names.length - (constraints?.(new Float64Array(names.length)).values.length ?? 0);
}
