import { choleskyInverse, solveLowerTransposed } from "./cholesky";
import { matrix, rowOf, transpose, type Matrix } from "./matrix";
import { addScaled, dot } from "./vector";

export interface Qr {
  /** The columns that earlier ones do not explain, in their order. */
  kept: number[];
  /** R', lower triangular: the Cholesky factor of X'X on the kept columns, up to signs. */
  lower: Matrix;
  /** Overwrites y with Q'y. */
  rotate(y: Float64Array): Float64Array;
}

/** Householder QR that, like R's `lm`, sets aside a column whose remainder is under `tolerance` of its length. */
export function qr(x: Matrix, tolerance: number = 1e-7): Qr {
  const columns = transpose(x);
  const reflectors: Float64Array[] = [];
  const triangle: number[][] = [];
  const kept: number[] = [];
  const rotate = (y: Float64Array): Float64Array => {
    reflectors.forEach((reflector, k) => {
      const tail = y.subarray(k);
      addScaled(tail, -dot(reflector, tail), reflector);
    });
    return y;
  };
  for (let j = 0; j < x.cols; j++) {
    const column = rowOf(columns, j);
    const length = Math.sqrt(dot(column, column));
    const tail = rotate(column).subarray(kept.length);
    const remainder = Math.sqrt(dot(tail, tail));
    if (!(remainder > tolerance * length)) continue;
    const pivot = tail[0] > 0 ? -remainder : remainder;
    triangle.push([...column.subarray(0, kept.length), pivot]);
    tail[0] -= pivot;
    const scale = 1 / (Math.sqrt(remainder) * Math.sqrt(Math.abs(tail[0])));
    for (let i = 0; i < tail.length; i++) tail[i] *= scale;
    reflectors.push(tail);
    kept.push(j);
  }
  const lower = matrix(kept.length, kept.length);
  triangle.forEach((values, i) => lower.data.set(values, i * kept.length));
  return { kept, lower, rotate };
}

export interface LeastSquares {
  /** One per column; 0 for a column that is not in `kept`. */
  coefficients: Float64Array;
  kept: number[];
  residualSumOfSquares: number;
  /** (X'X)⁻¹ on the kept columns. */
  unscaledCovariance: Matrix;
}

export function leastSquares(x: Matrix, y: ArrayLike<number>): LeastSquares {
  const { kept, lower, rotate } = qr(x);
  const rotated = rotate(new Float64Array(y));
  const residual = rotated.subarray(kept.length);
  const coefficients = new Float64Array(x.cols);
  solveLowerTransposed(lower, rotated.slice(0, kept.length)).forEach((value, k) => (coefficients[kept[k]] = value));
  return {
    coefficients,
    kept,
    residualSumOfSquares: dot(residual, residual),
    unscaledCovariance: choleskyInverse(lower),
  };
}
