// The Bernstein basis of degree m on [0, 1]: component j is the Beta(j + 1, m − j + 1) law, for j = 0..m.
import { dot, matrix, rowOf, type Matrix } from "@estimand/core-linalg";

/** Fills `out[0..trials]` with binomial probabilities, outwards from the mode so that nothing overflows. */
function binomialProbabilities(trials: number, u: number, total: number, out: Float64Array): void {
  const mode = Math.min(trials, Math.floor((trials + 1) * u));
  const odds = u / (1 - u);
  let sum = (out[mode] = 1);
  for (let j = mode; j < trials; j++) sum += out[j + 1] = out[j] * ((odds * (trials - j)) / (j + 1));
  for (let j = mode; j > 0; j--) sum += out[j - 1] = out[j] * (j / (odds * (trials - j + 1)));
  const scale = total / sum;
  // Subnormal numbers would slow every later product.
  for (let j = 0; j <= trials; j++) out[j] = out[j] < 1e-140 ? 0 : out[j] * scale;
}

/** Writes the m + 1 component densities at u. */
export function componentDensities(
  degree: number,
  u: number,
  out: Float64Array = new Float64Array(degree + 1),
): Float64Array {
  binomialProbabilities(degree, u, degree + 1, out);
  return out;
}

/** Writes the m + 1 components' masses above u, and then a 1, for a component that lies wholly beyond the interval. */
export function componentTails(
  degree: number,
  u: number,
  out: Float64Array = new Float64Array(degree + 2),
): Float64Array {
  binomialProbabilities(degree + 1, u, 1, out);
  for (let j = 1; j <= degree; j++) out[j] += out[j - 1];
  out[degree + 1] = 1;
  return out;
}

/** The m + 1 components' masses below u, accurate where they are small. */
export function componentMasses(degree: number, u: number): Float64Array {
  return componentTails(degree, 1 - u)
    .subarray(0, degree + 1)
    .reverse();
}

/** A row of component densities for each point. */
export function densityBasis(degree: number, points: ArrayLike<number>): Matrix {
  const basis = matrix(points.length, degree + 1);
  for (let i = 0; i < points.length; i++) componentDensities(degree, points[i], rowOf(basis, i));
  return basis;
}

export function mixtureDensity(weights: ArrayLike<number>, u: number): number {
  return u < 0 || u > 1 ? 0 : dot(weights, componentDensities(weights.length - 1, u));
}

export function mixtureCdf(weights: ArrayLike<number>, u: number): number {
  if (u <= 0) return 0;
  return u >= 1 ? 1 : Math.min(1, dot(weights, componentMasses(weights.length - 1, u)));
}

/** The weights of the same density at one degree higher. */
export function raiseDegree(weights: ArrayLike<number>): Float64Array {
  const count = weights.length;
  const raised = new Float64Array(count + 1);
  for (let j = 0; j < count; j++) {
    raised[j] += ((count - j) * weights[j]) / (count + 1);
    raised[j + 1] = ((j + 1) * weights[j]) / (count + 1);
  }
  return raised;
}
