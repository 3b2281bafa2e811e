import {
  cholesky,
  choleskySolve,
  crossProduct,
  indexRange,
  matrix,
  multiply,
  rowOf,
  sum,
  symmetricEigen,
  takeColumns,
  type Matrix,
} from "@estimand/core-linalg";

/** Rows of scaled covariates, with the response. */
export interface Sample {
  x: Matrix;
  y: Float64Array;
}

export interface GradientField {
  /** One row for each anchor. */
  gradients: Matrix;
  /** Of the mean outer product of the gradients, descending. */
  eigenvalues: Float64Array;
  /** Its leading eigenvectors, as columns. */
  basis: Matrix;
}

/** Anchors whose weights are held at one time. */
const ANCHOR_BLOCK = 64;
const SHRINKAGE = 0.7;

/** Each row's [1, x, y, xy, lower half of xx']: one product with the weights then gives every local moment. */
function momentColumns({ x: { rows, cols: p, data }, y }: Sample): Matrix {
  const moments = matrix(rows, 2 + 2 * p + (p * (p + 1)) / 2);
  for (let i = 0, at = 0; i < rows; i++) {
    moments.data[at++] = 1;
    for (let j = 0; j < p; j++) moments.data[at++] = data[i * p + j];
    moments.data[at++] = y[i];
    for (let j = 0; j < p; j++) moments.data[at++] = data[i * p + j] * y[i];
    for (let j = 0; j < p; j++) for (let k = 0; k <= j; k++) moments.data[at++] = data[i * p + j] * data[i * p + k];
  }
  return moments;
}

function fillWeights(weights: Float64Array, { rows, cols, data }: Matrix, anchor: number, bandwidth: number): void {
  const factor = -0.5 / (bandwidth * bandwidth);
  for (let i = 0; i < rows; i++) {
    let distance = 0;
    for (let k = 0; k < cols; k++) {
      const gap = data[i * cols + k] - data[anchor * cols + k];
      distance += gap * gap;
    }
    weights[i] = factor * distance < -25 ? 0 : Math.exp(factor * distance);
  }
}

function localSlope(sums: Float64Array, p: number, ridge: number, scatter: Matrix): Float64Array {
  const total = sums[0];
  const ySum = sums[p + 1];
  const cross = new Float64Array(p);
  for (let j = 0, at = 2 + 2 * p; j < p; j++) {
    cross[j] = sums[p + 2 + j] - (sums[1 + j] * ySum) / total;
    for (let k = 0; k <= j; k++) scatter.data[j * p + k] = sums[at++] - (sums[1 + j] * sums[1 + k]) / total;
    scatter.data[j * p + j] += ridge * total;
  }
  const lower = cholesky(scatter);
  return lower ? choleskySolve(lower, cross) : cross.fill(0);
}

/** Local linear slopes at the first `anchors` rows, with Gaussian weights in the space of `positions`. */
function localGradients(
  moments: Matrix,
  p: number,
  positions: Matrix,
  anchors: number,
  bandwidth: number,
  ridge: number,
): Matrix {
  const gradients = matrix(anchors, p);
  const scatter = matrix(p, p);
  const buffer = new Float64Array(ANCHOR_BLOCK * moments.rows);
  for (let from = 0; from < anchors; from += ANCHOR_BLOCK) {
    const count = Math.min(ANCHOR_BLOCK, anchors - from);
    const weights = matrix(count, moments.rows, buffer.subarray(0, count * moments.rows));
    for (let a = 0; a < count; a++) fillWeights(rowOf(weights, a), positions, from + a, bandwidth);
    const sums = multiply(weights, moments);
    for (let a = 0; a < count; a++) gradients.data.set(localSlope(rowOf(sums, a), p, ridge, scatter), (from + a) * p);
  }
  return gradients;
}

/** The fewest directions, and at least two, that hold max(0.95, 1 − n^(−1/2)) of the gradients' variation. */
function chooseDimension(eigenvalues: Float64Array, n: number): number {
  let left = Math.max(0.95, 1 - 1 / Math.sqrt(n)) * sum(eigenvalues);
  const enough = eigenvalues.findIndex((value) => (left -= value) <= 0) + 1;
  return Math.min(eigenvalues.length, Math.max(2, enough || Infinity));
}

export interface OpgSettings {
  bandwidth: number;
  passes: number;
  anchors: number;
  /** Chosen at each pass where it is left out. */
  dimension?: number;
  ridge?: number;
}

/** The outer product of gradients (Xia et al. 2002): each pass weights rows by their distance in the last one's basis. */
export function outerProductOfGradients(
  sample: Sample,
  { bandwidth, passes, anchors, dimension, ridge = 1 / sample.y.length }: OpgSettings,
): GradientField {
  const { rows: n, cols: p } = sample.x;
  const moments = momentColumns(sample);
  let positions = sample.x;
  let width = 2.34 * n ** (-1 / (p + 6));
  for (let pass = 1; ; pass++) {
    const reach = pass === passes ? bandwidth : Math.max(width, bandwidth);
    const gradients = localGradients(moments, p, positions, Math.min(n, anchors), reach, ridge);
    const { values, vectors } = symmetricEigen(crossProduct(gradients));
    const basis = takeColumns(vectors, indexRange(dimension ?? chooseDimension(values, n)));
    if (pass === passes) return { gradients, eigenvalues: values.map((value) => value / gradients.rows), basis };
    positions = multiply(sample.x, basis);
    width *= SHRINKAGE;
  }
}
