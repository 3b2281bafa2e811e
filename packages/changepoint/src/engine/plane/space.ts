import {
  crossProduct,
  dot,
  matrix,
  multiply,
  multiplyTransposedVector,
  multiplyVector,
  rowOf,
  symmetricEigen,
  takeColumns,
  takeRows,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import { kMeansRun } from "@estimand/optim";
import { centred, permutation, type Random } from "@estimand/probability";

/** The search runs on whitened covariates, in which all directions are alike. */
export interface Space {
  x: Matrix;
  /** From a whitened direction to weights on the standardised columns. */
  basis: Matrix;
  /** The standard deviation of each principal component. */
  spreads: Float64Array;
}

/** Whitens standardised columns through their leading principal components. */
export function whiten(standardised: Matrix, components: number = standardised.cols): Space {
  const { values, vectors } = symmetricEigen(crossProduct(standardised));
  const kept = [...values.keys()].filter((j) => j < components && values[j] > 1e-13 * values[0]);
  const spreads = Float64Array.from(kept, (j) => Math.sqrt(values[j] / standardised.rows));
  const axes = takeColumns(vectors, kept);
  const basis = { ...axes, data: axes.data.map((value, at) => value / spreads[at % axes.cols]) };
  return { x: multiply(standardised, basis), basis, spreads };
}

/** In place; false where the vector has no direction. */
export function normalise(vector: Float64Array): boolean {
  const length = Math.sqrt(dot(vector, vector));
  if (!(length > 1e-10 && length < Infinity)) return false;
  for (let j = 0; j < vector.length; j++) vector[j] /= length;
  return true;
}

/** On whitened covariates this is the least-squares direction. */
export function covarianceDirection(x: Matrix, outcome: Float64Array): Float64Array {
  return multiplyTransposedVector(x, centred(outcome));
}

interface SieveShape {
  clusters?: number;
  clusterSize: number;
  smallestCluster: number;
  most: number;
}

/** K-means costs n K, so with K = n / 10 it runs on a subsample beyond this. */
const MOST_CLUSTERED = 1000;

/**
 * The simple sieve of Wei and Kosorok (2013, section 5.2): for each way to part a small cluster in two, the direction
 * between the parts' centroids. The rows come in random order, so any leading few are a fair sample.
 */
export function simpleSieve({ x, spreads }: Space, shape: SieveShape, random: Random): Matrix {
  const p = x.cols;
  const chosen = takeRows(x, permutation(x.rows, random).subarray(0, MOST_CLUSTERED));
  const points = { ...chosen, data: chosen.data.map((value, at) => value * spreads[at % p]) };
  const count = Math.min(points.rows, shape.clusters ?? Math.max(1, Math.round(points.rows / 10)));
  const members: number[][] = Array.from({ length: count }, () => []);
  kMeansRun(points, count, random).labels.forEach((label, i) => {
    if (members[label].length < shape.clusterSize) members[label].push(i);
  });
  const clusters = members
    .filter((rows) => rows.length >= Math.max(2, shape.smallestCluster))
    .map((rows) => transpose(takeRows(points, rows)));
  const partings = clusters.flatMap((cluster) =>
    Array.from({ length: 2 ** (cluster.cols - 1) - 1 }, (_, k) => ({ cluster, mask: k + 1 })),
  );

  const sieve = matrix(Math.min(shape.most, partings.length), p);
  let filled = 0;
  for (const { cluster, mask } of random.shuffle(partings)) {
    if (filled === sieve.rows) break;
    let inFirst = 0;
    for (let k = 0; k < cluster.cols; k++) inFirst += (mask >> k) & 1;
    const contrast = Array.from({ length: cluster.cols }, (_, k) =>
      (mask >> k) & 1 ? 1 / inFirst : -1 / (cluster.cols - inFirst),
    );
    const direction = multiplyVector(cluster, contrast, rowOf(sieve, filled));
    for (let j = 0; j < p; j++) direction[j] *= spreads[j];
    if (normalise(direction)) filled++;
  }
  return matrix(filled, p, sieve.data.slice(0, filled * p));
}
