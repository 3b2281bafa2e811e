// Normal approximations: answers in their own right, and the coordinates in which the flow starts.
import {
  addScaled,
  cholesky,
  diagonalOf,
  dot,
  identity,
  invertPositiveDefinite,
  matrix,
  multiply,
  multiplyVector,
  transpose,
  unwhiten,
  type Matrix,
} from "@estimand/core-linalg";
import { minimiseLbfgs } from "@estimand/optim";
import { LOG_SQRT_TWO_PI, sample, type Random } from "@estimand/probability";
import type { LogDensity } from "./target";

/** θ = center + factor w, with a lower triangular factor. */
export interface Whitening {
  center: Float64Array;
  factor: Matrix;
}

export function logDeterminant({ factor }: Whitening): number {
  return diagonalOf(factor).reduce((sum, value) => sum + Math.log(value), 0);
}

/** The density of w, Jacobian included. */
export function whitened(density: LogDensity, whitening: Whitening): LogDensity {
  const size = whitening.center.length;
  const theta = new Float64Array(size);
  const slopes = new Float64Array(size);
  const { data } = whitening.factor;
  const logScale = logDeterminant(whitening);
  return (w, gradient) => {
    const value = density(unwhiten(whitening, w, theta), gradient && slopes);
    for (let k = 0; gradient && k < size; k++) {
      let slope = 0;
      for (let j = k; j < size; j++) slope += data[j * size + k] * slopes[j];
      gradient[k] = slope;
    }
    return value + logScale;
  };
}

function diagonalMatrix(entries: Float64Array): Matrix {
  const diagonal = matrix(entries.length, entries.length);
  entries.forEach((entry, j) => (diagonal.data[j * (entries.length + 1)] = entry));
  return diagonal;
}

function compose(outer: Whitening, shift: Float64Array, factor: Matrix): Whitening {
  return {
    center: addScaled(multiplyVector(outer.factor, shift), 1, outer.center),
    factor: multiply(outer.factor, factor),
  };
}

/** Each round climbs in the coordinates that the last one found, so that badly scaled modes are reached too. */
function laplace(density: LogDensity, from: Whitening): Whitening | undefined {
  const size = from.center.length;
  let found: Whitening | undefined;
  for (let round = 0, current = from; round < 4; round++) {
    const local = whitened(density, current);
    const top = local(new Float64Array(size));
    const objective = (w: Float64Array, gradient: Float64Array): number => {
      const value = local(w, gradient);
      for (let j = 0; j < size; j++) gradient[j] *= -1;
      return top - value;
    };
    const { x, value } = minimiseLbfgs(objective, new Float64Array(size), { tolerance: 1e-6, maxIterations: 300 });
    const curvature = matrix(size, size);
    const above = new Float64Array(size);
    const below = new Float64Array(size);
    for (let j = 0; j < size; j++) {
      local(
        x.map((at, k) => (k === j ? at + 1e-3 : at)),
        above,
      );
      local(
        x.map((at, k) => (k === j ? at - 1e-3 : at)),
        below,
      );
      for (let k = 0; k < size; k++) curvature.data[j * size + k] = (below[k] - above[k]) / 2e-3;
    }
    const covariance = invertPositiveDefinite(curvature);
    const factor = covariance && cholesky(covariance);
    const scales = diagonalMatrix(diagonalOf(curvature).map((bend) => Math.abs(bend) ** -0.5));
    if (!factor && !scales.data.every(Number.isFinite)) break;
    current = compose(current, x, factor ?? scales);
    if (factor) found = current;
    if (factor && round > 0 && value > -0.01) break;
  }
  return found;
}

function roughElbo(density: LogDensity, whitening: Whitening, random: Random): number {
  const local = whitened(density, whitening);
  const values = sample(40, () => local(sample(whitening.center.length, () => random.normal())));
  return values.sort()[10];
}

const PAIRS = 5;
const GAUSSIAN_STEPS = 300;

/**
 * Gaussian variational inference by natural-gradient steps, each taken in the current approximation's own coordinates.
 * The gradient is the path derivative (Roeder, Wu and Duvenaud 2017), which has no noise at a normal posterior.
 */
export function refineGaussian(
  density: LogDensity,
  from: Whitening,
  random: Random,
  diagonal: boolean,
  steps: number,
): { whitening: Whitening; trace: number[] } {
  const size = from.center.length;
  const z = new Float64Array(size);
  const gradient = new Float64Array(size);
  const trace: number[] = [];
  let whitening = from;
  for (let step = 0; step < steps; step++) {
    const local = whitened(density, whitening);
    const shift = new Float64Array(size);
    const stretch = matrix(size, size);
    let elbo = 0;
    let count = 0;
    for (let s = 0; s < 2 * PAIRS; s++) {
      for (let j = 0; j < size; j++) z[j] = s % 2 ? -z[j] : random.normal();
      const value = local(z, gradient);
      if (value === -Infinity) continue;
      elbo += value + 0.5 * dot(z, z) + size * LOG_SQRT_TWO_PI;
      count++;
      addScaled(shift, 1, addScaled(gradient, 1, z));
      for (let j = 0; j < size; j++)
        for (let k = diagonal ? j : 0; k <= j; k++) stretch.data[j * size + k] += gradient[j] * z[k];
    }
    trace.push(elbo / count);
    const pace = 1 - step / steps;
    const rate = (0.08 * pace * Math.min(1, 10 / size)) / (2 * PAIRS);
    // One draw in a steep tail must not undo many steps.
    const limited = (values: Float64Array, most: number): number =>
      Math.min(rate, (pace * most) / Math.sqrt(dot(values, values)));
    const shiftRate = limited(shift, 0.3);
    const stretchRate = limited(stretch.data, 0.15);
    const factor = stretch.data.map((value, at) =>
      at % (size + 1) ? stretchRate * value : Math.exp(0.5 * stretchRate * value - (count ? 0 : 1)),
    );
    const move = shift.map((value) => shiftRate * value);
    whitening = compose(whitening, move, matrix(size, size, factor));
  }
  return { whitening, trace };
}

/** Laplace's approximation where there is a mode and it fits better than the unit normal at the start, then refined. */
export function fitGaussian(
  density: LogDensity,
  start: Float64Array,
  random: Random,
  steps: number = GAUSSIAN_STEPS,
): ReturnType<typeof refineGaussian> {
  const unit = { center: start, factor: identity(start.length) };
  const atMode = laplace(density, unit);
  const from = atMode && roughElbo(density, atMode, random) >= roughElbo(density, unit, random) ? atMode : unit;
  return refineGaussian(density, from, random, false, steps);
}

/** The independent normal that is nearest to a correlated one: each variance is the conditional variance. */
export function meanFieldOf({ center, factor }: Whitening): Whitening {
  const precision = invertPositiveDefinite(multiply(factor, transpose(factor)));
  const scales = precision ? diagonalOf(precision).map((value) => value ** -0.5) : diagonalOf(factor);
  return { center, factor: diagonalMatrix(scales) };
}
