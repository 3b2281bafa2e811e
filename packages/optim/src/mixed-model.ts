import {
  cholesky,
  choleskyInverse,
  choleskySolve,
  dot,
  identity,
  matrix,
  multiply,
  rowOf,
  solveLower,
  submatrix,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import { minimiseLbfgs } from "./lbfgs";

/** All that the likelihood of y = X β + Z b + e needs of the data. */
export interface GroupMoments {
  randomCount: number;
  fixedCount: number;
  sizes: Float64Array;
  /** For each group in turn, the cross-product of its rows of [Z X y]. */
  products: Float64Array;
}

export interface MixedModelFit {
  fixed: Float64Array;
  /** Of the fixed effects, given the variances. */
  covariance: Matrix;
  /** Of a group's random effects; it may be singular. */
  randomCovariance: Matrix;
  errorVariance: number;
  logLik: number;
  converged: boolean;
  iterations: number;
}

/** `groups.codes` gives each row's group. Centre y first where its mean is large against its spread. */
export function groupMoments(
  x: Matrix,
  z: Matrix,
  y: ArrayLike<number>,
  groups: { codes: ArrayLike<number>; count: number },
): GroupMoments {
  const width = z.cols + x.cols + 1;
  const [sizes, products] = [new Float64Array(groups.count), new Float64Array(groups.count * width * width)];
  const row = new Float64Array(width);
  for (let i = 0; i < x.rows; i++) {
    row.set(rowOf(z, i));
    row.set(rowOf(x, i), z.cols);
    row[width - 1] = y[i];
    sizes[groups.codes[i]]++;
    for (let j = 0, at = groups.codes[i] * width * width; j < width; j++)
      for (let k = 0; k < width; k++) products[at++] += row[j] * row[k];
  }
  return { randomCount: z.cols, fixedCount: x.cols, sizes, products };
}

/**
 * Writes each group's [Z X y]' V⁻¹ [Z X y] to `out`, for V = I + Z F F' Z', and returns Σ w ln det V.
 * V is a sum of rank-one terms, one for each column of F, so Sherman and Morrison's formula does it all.
 */
function whiten(
  { randomCount: d, fixedCount, sizes, products }: GroupMoments,
  factor: Matrix,
  weights: ArrayLike<number>,
  out: Float64Array,
): number {
  const width = d + fixedCount + 1;
  const along = new Float64Array(width);
  let logDeterminant = 0;
  out.set(products);
  for (let g = 0; g < sizes.length; g++) {
    const base = g * width * width;
    for (let column = 0; column < d && weights[g] > 0; column++) {
      let pivot = 1;
      for (let j = 0; j < width; j++) {
        let total = 0;
        for (let k = 0; k < d; k++) total += out[base + j * width + k] * factor.data[k * d + column];
        along[j] = total;
        if (j < d) pivot += total * factor.data[j * d + column];
      }
      logDeterminant += weights[g] * Math.log(pivot);
      for (let j = 0, at = base; j < width; j++)
        for (let k = 0; k < width; k++) out[at++] -= (along[j] * along[k]) / pivot;
    }
  }
  return logDeterminant;
}

function weightedTotal(products: Float64Array, weights: ArrayLike<number>, width: number): Matrix {
  const total = matrix(width, width);
  for (let g = 0, at = 0; g < weights.length; g++)
    for (let j = 0; j < width * width; j++) total.data[j] += weights[g] * products[at++];
  return total;
}

const span = (from: number, count: number): number[] => Array.from({ length: count }, (_, j) => from + j);

/**
 * Maximum likelihood for a linear mixed model with one grouping, as nlme's `lme(method = "ML")`. The search is over a
 * triangular factor of the random effects' covariance, so a singular one is an ordinary point. `weights` count groups.
 * Undefined where X or Z has dependent columns, or the fixed effects leave no residual.
 */
export function fitMixedModel(
  moments: GroupMoments,
  weights: ArrayLike<number> = moments.sizes.map(() => 1),
): MixedModelFit | undefined {
  const { randomCount: d, fixedCount: p, sizes, products } = moments;
  const width = d + p + 1;
  const n = dot(sizes, weights);
  const gram = submatrix(weightedTotal(products, weights, width), span(0, d));
  const root = cholesky(
    matrix(
      d,
      d,
      gram.data.map((value) => value / n),
    ),
  );
  if (!root) return undefined;
  // The factor is searched in coordinates where Z has orthonormal columns.
  const toEffects = identity(d);
  for (let j = 0; j < d; j++) solveLower(root, rowOf(toEffects, j));
  const cells = span(0, d * d).filter((at) => at % d <= Math.floor(at / d));
  const whitened = new Float64Array(products.length);

  const profile = (
    theta: Float64Array,
    gradient: Float64Array,
  ): Omit<MixedModelFit, "converged" | "iterations"> | undefined => {
    const triangle = matrix(d, d);
    cells.forEach((at, j) => (triangle.data[at] = theta[j]));
    const factor = multiply(toEffects, triangle);
    const logDeterminant = whiten(moments, factor, weights, whitened);
    const total = weightedTotal(whitened, weights, width);
    const lower = cholesky(submatrix(total, span(d, p)));
    if (!lower) return undefined;
    const response = rowOf(total, width - 1);
    const fixed = choleskySolve(lower, response.subarray(d, d + p));
    const errorVariance = (response[width - 1] - dot(fixed, response.subarray(d, d + p))) / n;
    if (!(errorVariance > 0)) return undefined;

    const slope = submatrix(total, span(0, d));
    const residual = new Float64Array(d);
    for (let g = 0; g < sizes.length; g++) {
      for (let j = 0, at = g * width * width; j < d; j++, at += width) {
        residual[j] = whitened[at + width - 1];
        for (let k = 0; k < p; k++) residual[j] -= whitened[at + d + k] * fixed[k];
      }
      for (let j = 0; j < d; j++)
        for (let k = 0; k < d; k++) slope.data[j * d + k] -= (weights[g] * residual[j] * residual[k]) / errorVariance;
    }
    const inTriangle = multiply(transpose(toEffects), multiply(slope, factor));
    cells.forEach((at, j) => (gradient[j] = inTriangle.data[at] / n));
    const scaled = ({ rows, cols, data }: Matrix): Matrix =>
      matrix(
        rows,
        cols,
        data.map((value) => value * errorVariance),
      );
    return {
      fixed,
      covariance: scaled(choleskyInverse(lower)),
      randomCovariance: scaled(multiply(factor, transpose(factor))),
      errorVariance,
      logLik: -0.5 * (logDeterminant + n * (1 + Math.log(2 * Math.PI * errorVariance))),
    };
  };

  const start = Float64Array.from(cells, (at) => Number(at % (d + 1) === 0));
  const first = profile(start, new Float64Array(cells.length));
  if (!first) return undefined;
  const { x, gradient, converged, iterations } = minimiseLbfgs(
    (theta, slope) => (first.logLik - (profile(theta, slope)?.logLik ?? -Infinity)) / n,
    start,
    { tolerance: 1e-8 },
  );
  const fit = profile(x, gradient);
  return fit && { ...fit, converged, iterations };
}
