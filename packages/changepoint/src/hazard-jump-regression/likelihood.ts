import { addScaled, matrix, multiplyVector, sum, type Matrix } from "@estimand/core-linalg";
import { divergingParameters, maximiseNewton, type NewtonFit, type Quadratic } from "@estimand/optim";
import type { Sample } from "../engine/hazard/sample";
import { bestShape, logEventTimes } from "../engine/hazard/shape";
import { jumpHazard, weibullClock, type Hazard } from "../engine/hazard/terms";

/**
 * The log hazard is (shape − 1) ln t + x'θ. The first `steady` columns of x, the intercept first, act throughout, and
 * the others only after the change point.
 */
export interface Regression extends Sample {
  x: Matrix;
  steady: number;
  shape: number;
}

export type PoissonFit = NewtonFit<Quadratic>;

/** θ ↦ map θ + shift. */
export interface Affine {
  map: Matrix;
  shift: Float64Array;
}

export function applyAffine({ map, shift }: Affine, theta: ArrayLike<number>): Float64Array {
  return addScaled(multiplyVector(map, theta), 1, shift);
}

/** Row i's log rate before the change point, or with `after`, what is added to it. */
export function predictor(
  { x, steady }: Pick<Regression, "x" | "steady">,
  theta: ArrayLike<number>,
  i: number,
  after: boolean,
): number {
  const end = after ? Math.min(x.cols, theta.length) : steady;
  let total = 0;
  for (let j = after ? steady : 0; j < end; j++) total += x.data[i * x.cols + j] * theta[j];
  return total;
}

/** `theta` may stop after the steady columns, for the model without a change. */
export function hazardOfRow(
  problem: Pick<Regression, "x" | "steady" | "shape">,
  theta: ArrayLike<number>,
  changePoint: number,
  i: number,
): Hazard {
  const before = predictor(problem, theta, i, false);
  return jumpHazard(problem.shape, [before, before + predictor(problem, theta, i, true)].map(Math.exp), [changePoint]);
}

/**
 * The Poisson log-likelihood of the follow-up split at `at`, less the term in ln t. The first `rows` rows end in the
 * earlier piece. An event exactly at the split counts in the later piece even though it has no exposure there.
 */
export function splitLikelihood(problem: Regression): (theta: Float64Array, at: number, rows: number) => Quadratic {
  const { time, status, steady, shape } = problem;
  const { cols, data } = problem.x;
  const clock = time.map((t) => weibullClock(t, shape));
  return (theta, at, rows) => {
    const size = theta.length;
    const gradient = new Float64Array(size);
    const information = new Float64Array(size * size);
    const split = weibullClock(at, shape);
    let value = 0;
    for (let i = 0; i < time.length; i++) {
      const isLate = i >= rows;
      const before = predictor(problem, theta, i, false);
      const added = isLate ? predictor(problem, theta, i, true) : 0;
      const late = isLate ? Math.exp(before + added) * (clock[i] - split) : 0;
      const whole = Math.exp(before) * (isLate ? split : clock[i]) + late;
      value += status[i] * (before + added) - whole;
      for (let j = 0, width = isLate ? size : steady; j < width; j++) {
        const entry = data[i * cols + j];
        const weighted = entry * (j < steady ? whole : late);
        gradient[j] += status[i] * entry - weighted;
        for (let k = 0; k <= j; k++) information[j * size + k] += weighted * data[i * cols + k];
      }
    }
    for (let j = 0; j < size; j++) for (let k = 0; k < j; k++) information[k * size + j] = information[j * size + k];
    return { value, gradient, information: matrix(size, size, information) };
  };
}

export function maximise(evaluate: (theta: Float64Array) => Quadratic, start: ArrayLike<number>): PoissonFit {
  return maximiseNewton(evaluate, start, { maxStep: 3, maxIterations: 40, tolerance: 1e-7 });
}

export function isBounded(fit: PoissonFit): boolean {
  return fit.converged && divergingParameters(fit).length === 0;
}

export function fitWithoutChange(problem: Regression): PoissonFit {
  const { time, status, shape, steady } = problem;
  const likelihood = splitLikelihood(problem);
  const start = new Float64Array(steady);
  start[0] = Math.log(sum(status) / sum(time.map((t) => weibullClock(t, shape))));
  return maximise((theta) => likelihood(theta, 0, time.length), start);
}

/** One Weibull regression with no change, of the best shape. */
export function fitShape(problem: Regression): { shape: number; logLik: number } {
  const logTimes = logEventTimes(problem);
  return bestShape((shape) => fitWithoutChange({ ...problem, shape }).at.value + (shape - 1) * logTimes);
}
