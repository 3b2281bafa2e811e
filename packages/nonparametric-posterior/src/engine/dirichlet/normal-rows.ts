import {
  cholesky,
  crossProduct,
  diagonalOf,
  dot,
  matrix,
  rowOf,
  standardiseColumns,
  unwhiten,
  type Matrix,
} from "@estimand/core-linalg";
import { LOG_SQRT_TWO_PI, sample, type Random } from "@estimand/probability";

/** A normal law, by its mean and the lower triangular factor of its covariance. */
export interface NormalLaw {
  center: Float64Array;
  factor: Matrix;
}

/** The normal law with the rows' moments; undefined where a column is constant or nearly a combination of others. */
export function matchMoments({ rows, cols, data }: Matrix, independent: boolean = false): NormalLaw | undefined {
  const standard = matrix(rows, cols, data.slice());
  const { center, scale } = standardiseColumns(standard);
  const correlation = crossProduct(standard).data.map((value, at) =>
    independent && at % (cols + 1) > 0 ? 0 : value / rows,
  );
  const factor = cholesky(matrix(cols, cols, correlation));
  if (!factor || center.some((_, j) => factor.data[j * cols + j] < 1e-6)) return undefined;
  const scaled = factor.data.map((value, at) => value * scale[Math.floor(at / cols)]);
  return { center, factor: matrix(cols, cols, scaled) };
}

export function drawNormalRows(law: NormalLaw, count: number, random: Random): Matrix {
  const { cols } = law.factor;
  const rows = matrix(count, cols);
  for (let at = 0; at < rows.data.length; at++) rows.data[at] = random.normal();
  for (let i = 0; i < count; i++) unwhiten(law, rows.data.subarray(i * cols, (i + 1) * cols));
  return rows;
}

/** The inverse of `unwhiten`, for each row, in place. */
export function whitenRows({ center, factor: { cols, data: factor } }: NormalLaw, rows: Matrix): Matrix {
  const { data } = rows;
  for (let top = 0; top < data.length; top += cols) {
    for (let j = 0; j < cols; j++) {
      let value = data[top + j] - center[j];
      for (let k = 0; k < j; k++) value -= factor[j * cols + k] * data[top + k];
      data[top + j] = value / factor[j * cols + j];
    }
  }
  return rows;
}

/** The log density at a row whose whitened values are z, apart from −|z|²/2. */
export function logNormaliser({ factor }: NormalLaw): number {
  return diagonalOf(factor).reduce((sum, scale) => sum - Math.log(scale) - LOG_SQRT_TWO_PI, 0);
}

export function normalLogDensities(law: NormalLaw, { rows, cols, data }: Matrix): Float64Array {
  const white = whitenRows(law, matrix(rows, cols, data.slice()));
  const constant = logNormaliser(law);
  return sample(rows, (i) => constant - 0.5 * dot(rowOf(white, i), rowOf(white, i)));
}
