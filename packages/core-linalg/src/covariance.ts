import { invertPositiveDefinite } from "./cholesky";
import { matrix, transpose, type Matrix } from "./matrix";
import { crossProduct, multiply } from "./products";

/** Each row's cluster, from 0. */
export interface Clusters {
  codes: Int32Array;
  count: number;
}

/** A⁻¹, or a matrix of NaN where A is not positive definite. */
export function inverseOrNaN(a: Matrix): Matrix {
  return invertPositiveDefinite(a) ?? matrix(a.rows, a.cols, new Float64Array(a.rows * a.cols).fill(NaN));
}

/** B M B. */
export function sandwich(bread: Matrix, meat: Matrix): Matrix {
  return multiply(multiply(bread, meat), bread);
}

/** J V J': the covariance of a function of the estimates, from its Jacobian. */
export function propagate(jacobian: Matrix, covariance: Matrix): Matrix {
  return multiply(multiply(jacobian, covariance), transpose(jacobian));
}

/** The cross-product of the rows' totals within each cluster, or of the rows themselves. */
export function clusteredSquares(scores: Matrix, clusters?: Clusters): Matrix {
  if (!clusters) return crossProduct(scores);
  const p = scores.cols;
  const totals = matrix(clusters.count, p);
  for (let i = 0; i < scores.rows; i++)
    for (let j = 0; j < p; j++) totals.data[clusters.codes[i] * p + j] += scores.data[i * p + j];
  return crossProduct(totals);
}
