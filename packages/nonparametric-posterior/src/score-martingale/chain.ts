// Cui and Walker's Algorithm 1 for any model: θ += E_m s(x, θ), with x drawn from the model at θ.
import {
  addScaled,
  cholesky,
  choleskySolve,
  diagonalOf,
  matrix,
  multiplyVector,
  type Matrix,
} from "@estimand/core-linalg";
import { sample, trigamma, type Random } from "@estimand/probability";
import { FitError } from "@estimand/registry";

export const STEP_RULES = ["natural", "hessian", "standardised", "raw", "doob"] as const;
export type StepRule = (typeof STEP_RULES)[number];
/** The step size after m observations. */
export type StepSchedule = (m: number) => number;

/** Moves one chain in place. Each method throws where the chain leaves the parameter space. */
export interface Walker {
  /** Forgets the last chain. */
  reset?(): void;
  /** Takes in simulated observations `from` + 1 to `to`. */
  advance(theta: Float64Array, from: number, to: number, random: Random): void;
  /** Adds at once what all the observations after the m-th would. */
  finish(theta: Float64Array, m: number, random: Random): void;
}

export interface Process {
  /** The score of observation m + 1, drawn from the model. */
  drawScore(theta: Float64Array, m: number, random: Random): ArrayLike<number>;
  /** Of one observation. */
  information(theta: Float64Array): Matrix;
  inside(theta: Float64Array): boolean;
  /** The reported quantities; by default θ itself. */
  report?(theta: Float64Array): number[];
  /** Quicker forms of the rules. */
  shortcuts?: Partial<Record<StepRule, Partial<Walker>>>;
}

export function leftTheSpace(): FitError {
  return new FitError(
    "left-parameter-space",
    "A chain left the parameter space, so the summaries are of the chains that stayed inside. The sample is too small for additive steps in this model: try posterior-bootstrap.",
  );
}

export function factorOf(a: Matrix): Matrix {
  const lower = cholesky(a);
  if (lower) return lower;
  throw leftTheSpace();
}

/** A centred normal vector whose covariance has this Cholesky factor. */
export function drawNormal(lower: Matrix, random: Random): Float64Array {
  const white = sample(lower.cols, () => random.normal());
  return multiplyVector(lower, white);
}

/** Σ 1/i² over i > m: the variance that is left after m observations, in units of the inverse information. */
export function varianceLeft(m: number): number {
  return trigamma(m + 1);
}

/** A rule's walker, from the model's score and information alone. */
export function generalWalker(
  process: Process,
  rule: StepRule,
  start: Float64Array,
  schedule: StepSchedule = (m) => 1 / (m + 1),
): Walker {
  const size = start.length;
  let first: Matrix | undefined;
  const atStart = (): Matrix => (first ??= process.information(start));
  /** For the `hessian` rule, the mean information of the real and simulated observations. */
  let running: Matrix | undefined;

  const direction = (theta: Float64Array, score: ArrayLike<number>, m: number): ArrayLike<number> => {
    if (rule === "raw") return score;
    const information = process.information(theta);
    if (rule === "standardised")
      return diagonalOf(information).map((value, k) => score[k] / Math.sqrt(value * atStart().data[k * size + k]));
    if (rule !== "hessian") return choleskySolve(factorOf(information), score);
    const averaged = (running ?? atStart()).data.map((value, at) => (m * value + information.data[at]) / (m + 1));
    running = matrix(size, size, averaged);
    return choleskySolve(factorOf(running), score);
  };
  const move = (theta: Float64Array, length: number, score: ArrayLike<number>, m: number): void => {
    addScaled(theta, length, direction(theta, score, m));
    if (!theta.every(Number.isFinite) || !process.inside(theta)) throw leftTheSpace();
  };
  return {
    reset: () => (running = undefined),
    advance(theta, from, to, random) {
      for (let m = from; m < to; m++) move(theta, schedule(m), process.drawScore(theta, m, random), m);
    },
    finish(theta, m, random) {
      const score = drawNormal(factorOf(process.information(theta)), random);
      move(theta, Math.sqrt(varianceLeft(m)), score, m);
    },
  };
}
