import type { Matrix } from "@estimand/core-linalg";
import { CENSORED, type Support } from "./support";

/** Minus the Hessian in some of the steps, the others being held. It is never formed. */
export interface StepCurvature {
  multiply(v: Float64Array, out: Float64Array): void;
  /** A cheap approximation to solving with it. */
  precondition(v: Float64Array, out: Float64Array): void;
}

/** A log-likelihood in slopes and in the steps of a monotone baseline, one for each point of a support. */
export interface StepProblem {
  slopeCount: number;
  /** For each step, one of MAY_VANISH, POSITIVE and UNBOUNDED. */
  bounds: Uint8Array;
  /** Between the problem's own steps and the jumps of the baseline's cumulative intensity. */
  toSteps(jumps: Float64Array): Float64Array;
  toJumps(steps: Float64Array): Float64Array;
  /** Not finite outside the domain. */
  value(steps: Float64Array, slopes: Float64Array): number;
  /** At the point last given to `value`. The result is good until the next call of either. */
  derivatives(): StepDerivatives;
}

export interface StepDerivatives {
  stepGradient: Float64Array;
  slopeGradient: Float64Array;
  slopeInformation: Matrix;
  /** Minus the mixed derivatives, with a row for each step. */
  cross: Matrix;
  /** On the ascending `points`, which include every positive step. A `trust` under 1 shrinks what is not concave. */
  curvature(points: Int32Array, trust: number): StepCurvature;
  /** Each row's weighted score for slope j, less its score along column j of `directions`, which has a row for each step. */
  scores(directions: Matrix): Matrix;
}

export const MAY_VANISH = 0;
export const POSITIVE = 1;
export const UNBOUNDED = 2;

/** A point that is the only one in some event's interval must have a jump. */
export function stepBounds({ time, lower, upper, kind }: Support): Uint8Array {
  const bounds = new Uint8Array(time.length);
  for (let i = 0; i < kind.length; i++)
    if (kind[i] !== CENSORED && upper[i] - lower[i] === 1) bounds[lower[i]] = POSITIVE;
  return bounds;
}

/** For each point, and one past the last, how many of the ascending `points` come before it. */
export function countBefore(points: Int32Array, size: number): Int32Array {
  const before = new Int32Array(size + 1);
  for (let k = 0, at = 0; k < size; k++) before[k + 1] = at < points.length && points[at] === k ? ++at : at;
  return before;
}
