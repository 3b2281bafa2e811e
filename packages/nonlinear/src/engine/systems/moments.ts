import { addScaled, cholesky, independentColumns, matrix, qr, solveLower, type Matrix } from "@estimand/core-linalg";
import { BLOCK_ROWS } from "@estimand/formula";
import { lineariseResiduals, StreamingQr, type SquaresObjective } from "@estimand/optim";
import { FitError } from "@estimand/registry";
import type { Residuals } from "../model/residuals";

/** An orthonormal basis of the columns, without those that earlier ones explain. */
export function orthonormalise(columns: readonly Float64Array[]): { basis: Float64Array[]; kept: number[] } {
  const n = columns[0]?.length ?? 0;
  const decomposition = new StreamingQr(columns.length);
  for (let from = 0; from < n; from += 4 * BLOCK_ROWS) {
    const block = columns.map((column) => column.slice(from, from + 4 * BLOCK_ROWS));
    decomposition.add(block, block[0].length);
  }
  const { kept, lower } = qr(decomposition.triangle, 1e-9);
  const basis: Float64Array[] = [];
  kept.forEach((j, k) => {
    const column = columns[j].slice();
    basis.forEach((earlier, l) => addScaled(column, -lower.data[k * kept.length + l], earlier));
    const factor = 1 / lower.data[k * kept.length + k];
    for (let i = 0; i < n; i++) column[i] *= factor;
    basis.push(column);
  });
  return { basis, kept };
}

function productFrom(whole: Float64Array, from: number, block: Float64Array, count: number): number {
  // Four running sums, so that no addition waits for the one before it.
  let s0 = 0,
    s1 = 0,
    s2 = 0,
    s3 = 0,
    i = 0;
  for (; i + 3 < count; i += 4) {
    s0 += whole[from + i] * block[i];
    s1 += whole[from + i + 1] * block[i + 1];
    s2 += whole[from + i + 2] * block[i + 2];
    s3 += whole[from + i + 3] * block[i + 3];
  }
  for (; i < count; i++) s0 += whole[from + i] * block[i];
  return s0 + s1 + (s2 + s3);
}

/** Σₜ qₜ ⊗ zₜ: its slope in each parameter, and then itself. Also the residuals' sum of squares. */
export function momentSums(
  residuals: Residuals,
  instruments: readonly Float64Array[],
  theta: Float64Array,
): { columns: Float64Array[]; squares: number } {
  const { parameters: p, equations, uses } = residuals;
  const K = instruments.length;
  const columns = Array.from({ length: p + 1 }, () => new Float64Array(equations * K));
  const wanted = uses.map((used) => [...used, p]);
  let squares = 0;
  residuals.stream(theta, (block, from, count) => {
    for (let m = 0; m < equations; m++) {
      for (const j of wanted[m])
        for (let k = 0; k < K; k++) columns[j][m * K + k] += productFrom(instruments[k], from, block[m][j], count);
      squares += productFrom(block[m][p], 0, block[m][p], count);
    }
  });
  return { columns, squares };
}

/** m'V⁻¹m, where `lower` is the Cholesky factor of V; without it, the objective of two-stage least squares. */
export function momentObjective(
  residuals: Residuals,
  instruments: readonly Float64Array[],
  lower?: Matrix,
): SquaresObjective {
  return (theta) => {
    const { columns, squares } = momentSums(residuals, instruments, theta);
    if (lower) for (const column of columns) solveLower(lower, column);
    const at = lineariseResiduals(columns.slice(0, -1), columns[theta.length]);
    // With as many moments as parameters the minimum is 0, so steps are judged against the moments' sampling error.
    return at && { ...at, scale: Math.max(at.value, lower ? 1 : squares / residuals.n) };
  };
}

/** qₜ ⊗ zₜ in each row. */
export function rowMoments(errors: Float64Array[], instruments: readonly Float64Array[]): Matrix {
  const moments = matrix(errors[0].length, errors.length * instruments.length);
  const { rows, cols, data } = moments;
  errors.forEach((error, m) =>
    instruments.forEach((instrument, k) => {
      for (let i = 0, at = m * instruments.length + k; i < rows; i++, at += cols) data[at] = error[i] * instrument[i];
    }),
  );
  return moments;
}

/** Σ ⊗ I: the variance of the moments of homoscedastic errors, with orthonormal instruments. */
export function homoscedasticVariance(sigma: Matrix, K: number): Matrix {
  const size = sigma.rows * K;
  const variance = matrix(size, size);
  for (let i = 0; i < size; i++)
    for (let b = 0; b < sigma.rows; b++)
      variance.data[i * size + b * K + (i % K)] = sigma.data[Math.floor(i / K) * sigma.rows + b];
  return variance;
}

export function weightFactor(variance: Matrix): Matrix {
  const lower = independentColumns(variance).length === variance.rows ? cholesky(variance) : undefined;
  if (lower) return lower;
  throw new FitError(
    "singular-covariance",
    `The variance of the ${variance.rows} moments is singular: there are too few rows for so many, or one repeats the others. Use fewer instruments.`,
  );
}
