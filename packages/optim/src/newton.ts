import { cholesky, choleskySolve, dot, matrix, type Matrix } from "@estimand/core-linalg";

/** A function to maximise, at one point. Outside its domain `value` is not finite and the rest is not read. */
export interface Quadratic {
  value: number;
  gradient: Float64Array;
  /** Minus the Hessian. */
  information: Matrix;
}

export interface NewtonOptions<Point> {
  maxIterations?: number;
  /** The bound on g'H⁻¹g: for a log-likelihood, the squared distance to the optimum in standard errors. */
  tolerance?: number;
  /** How often a step may be halved before the search gives up. */
  maxHalvings?: number;
  /** The most that one step may move a parameter. */
  maxStep?: number;
  /** The evaluation at the start, where the caller has it already. */
  first?: Point;
}

export interface NewtonFit<Point> {
  x: Float64Array;
  /** The evaluation at `x`. */
  at: Point;
  converged: boolean;
  iterations: number;
  /** The step that would come next. It stays long in a parameter that runs off to infinity. */
  step: Float64Array;
}

/** How far a sum of log-likelihood terms can fall through rounding alone. */
export function roundingSlack(value: number): number {
  return 1e-13 * (1 + Math.abs(value));
}

/**
 * Newton's method with step halving. An indefinite information is damped until it is positive definite, and a point
 * where that was needed never counts as converged.
 */
export function maximiseNewton<Point extends Quadratic>(
  evaluate: (x: Float64Array) => Point,
  start: ArrayLike<number>,
  { maxIterations = 100, tolerance = 1e-9, maxHalvings = 40, maxStep = Infinity, first }: NewtonOptions<Point> = {},
): NewtonFit<Point> {
  let x = new Float64Array(start);
  let at = first ?? evaluate(x);
  let wasClose = false;
  for (let iterations = 0; ; iterations++) {
    const direction = Number.isFinite(at.value) ? dampedNewtonStep(at.information, at.gradient) : undefined;
    if (!direction) return { x, at, converged: false, iterations, step: x.map(() => NaN) };
    const { step, damped } = direction;
    const decrement = dot(step, at.gradient);
    const isClose = !damped && decrement < tolerance;
    const fit = { x, at, converged: isClose, iterations, step };
    // One step beyond the tolerance squares the error, so the information is taken at the optimum itself.
    if ((isClose && (wasClose || decrement < 1e-7 * tolerance)) || iterations >= maxIterations) return fit;
    wasClose = isClose;

    let length = Math.min(1, maxStep / Math.max(...step.map(Math.abs)));
    for (let halvings = 0; ; halvings++, length /= 2) {
      if (halvings > (isClose ? 0 : maxHalvings)) return fit;
      const trial = fit.x.map((value, j) => value + length * step[j]);
      const next = evaluate(trial);
      const floor = at.value + 1e-4 * length * decrement - roundingSlack(at.value);
      if (Number.isFinite(next.value) && next.value >= floor) {
        [x, at] = [trial, next];
        break;
      }
    }
  }
}

/** Solves (H + λD) step = g, with λ the least of 0, 10⁻⁸, 10⁻⁷, ... that makes the matrix positive definite. */
export function dampedNewtonStep(
  information: Matrix,
  gradient: Float64Array,
): { step: Float64Array; damped: boolean } | undefined {
  const { rows: size, data } = information;
  const shifted = matrix(size, size, data.slice());
  for (let damping = 0; damping < 1e12; damping = Math.max(1e-8, 10 * damping)) {
    for (let j = 0; j < size * size; j += size + 1) shifted.data[j] = data[j] + damping * (Math.abs(data[j]) || 1);
    const lower = cholesky(shifted);
    if (!lower) continue;
    if (damping === 0) return { step: choleskySolve(lower, gradient), damped: false };
    // The least damping leaves the matrix nearly singular; twice as much gives a step of sensible length.
    for (let j = 0; j < size * size; j += size + 1) shifted.data[j] += shifted.data[j] - data[j];
    return { step: choleskySolve(cholesky(shifted) ?? lower, gradient), damped: true };
  }
  return undefined;
}

/** The parameters, on a standardised scale, along which the likelihood keeps rising towards a limit. */
export function divergingParameters({ step, x }: Pick<NewtonFit<unknown>, "step" | "x">): number[] {
  return [...step.keys()].filter((j) => Math.abs(step[j]) > 1e-3 && Math.abs(step[j]) > 1e-4 * Math.abs(x[j]));
}
