import { matrix, type Matrix } from "./matrix";

export interface Scaling {
  center: Float64Array;
  /** The root mean square about the centre; 1 for a constant column, which becomes exactly 0. */
  scale: Float64Array;
}

/** A column that varies by less than this share of its size varies by rounding alone. */
const CONSTANT_WITHIN = 1e-13;

/** Centres and scales the columns of `x` in place, so that no fit depends on a covariate's units. */
export function standardiseColumns({ rows, cols, data }: Matrix): Scaling {
  const center = new Float64Array(cols);
  const squares = new Float64Array(cols);
  // Sums about the first row are exact for a constant column and keep their digits for a distant one.
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < cols; j++) {
      const deviation = data[i * cols + j] - data[j];
      center[j] += deviation;
      squares[j] += deviation * deviation;
    }
  }
  const scale = new Float64Array(cols).fill(1);
  const factor = new Float64Array(cols);
  for (let j = 0; j < cols; j++) {
    const shift = center[j] / rows;
    const spread = Math.sqrt(squares[j] / rows - shift * shift);
    center[j] = data[j] + shift;
    if (spread > CONSTANT_WITHIN * Math.abs(center[j])) factor[j] = 1 / (scale[j] = spread);
  }
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < cols; j++) data[i * cols + j] = (data[i * cols + j] - center[j]) * factor[j];
  }
  return { center, scale };
}

/** The covariance of slopes on the original columns, from that of slopes on the scaled ones. */
export function unscaleCovariance({ cols, data }: Matrix, scale: ArrayLike<number>): Matrix {
  return matrix(
    cols,
    cols,
    data.map((value, at) => value / (scale[Math.floor(at / cols)] * scale[at % cols])),
  );
}
