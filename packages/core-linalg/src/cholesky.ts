import { matrix, rowOf, identity, type Matrix } from "./matrix";

/** The lower triangle L with A = L L', or undefined where A is not positive definite. Reads A's lower triangle. */
export function cholesky(a: Matrix): Matrix | undefined {
  const n = a.rows;
  const lower = new Float64Array(n * n);
  for (let i = 0; i < n; i++) {
    const pivot = eliminateRow(a, lower, i);
    if (!(pivot > 0 && pivot < Infinity)) return undefined;
    lower[i * n + i] = Math.sqrt(pivot);
  }
  return matrix(n, n, lower);
}

/** Fills row i of the factor left of its diagonal, skipping dropped columns, and returns the squared pivot. */
function eliminateRow({ rows: n, data }: Matrix, lower: Float64Array, i: number): number {
  let pivot = data[i * n + i];
  for (let j = 0; j < i; j++) {
    if (lower[j * n + j] === 0) continue;
    let entry = data[i * n + j];
    for (let k = 0; k < j; k++) entry -= lower[i * n + k] * lower[j * n + k];
    entry /= lower[j * n + j];
    lower[i * n + j] = entry;
    pivot -= entry * entry;
  }
  return pivot;
}

/**
 * The columns of a Gram matrix that earlier columns do not explain. A column is dropped when what is left of its
 * squared length is under `tolerance` times its `reference` (by default, that length).
 */
export function independentColumns(gram: Matrix, tolerance: number = 1e-11, reference?: ArrayLike<number>): number[] {
  const n = gram.rows;
  const lower = new Float64Array(n * n);
  const kept: number[] = [];
  for (let i = 0; i < n; i++) {
    const pivot = eliminateRow(gram, lower, i);
    if (!(pivot > 0 && pivot > tolerance * (reference?.[i] ?? gram.data[i * n + i]))) continue;
    lower[i * n + i] = Math.sqrt(pivot);
    kept.push(i);
  }
  return kept;
}

/** Overwrites b with L⁻¹ b. */
export function solveLower({ rows: n, data }: Matrix, b: Float64Array): Float64Array {
  for (let i = 0; i < n; i++) {
    let value = b[i];
    for (let k = 0; k < i; k++) value -= data[i * n + k] * b[k];
    b[i] = value / data[i * n + i];
  }
  return b;
}

/** Overwrites b with L'⁻¹ b. */
export function solveLowerTransposed({ rows: n, data }: Matrix, b: Float64Array): Float64Array {
  for (let i = n - 1; i >= 0; i--) {
    const value = (b[i] /= data[i * n + i]);
    for (let k = 0; k < i; k++) b[k] -= data[i * n + k] * value;
  }
  return b;
}

/** A⁻¹ b, from the factor of A. */
export function choleskySolve(lower: Matrix, b: ArrayLike<number>): Float64Array {
  return solveLowerTransposed(lower, solveLower(lower, new Float64Array(b)));
}

/** A⁻¹, from the factor of A. */
export function choleskyInverse(lower: Matrix): Matrix {
  const inverse = identity(lower.rows);
  for (let i = 0; i < lower.rows; i++) solveLowerTransposed(lower, solveLower(lower, rowOf(inverse, i)));
  return inverse;
}

/** ln det A, from the factor of A. */
export function choleskyLogDeterminant({ rows: n, data }: Matrix): number {
  let total = 0;
  for (let i = 0; i < n; i++) total += 2 * Math.log(data[i * n + i]);
  return total;
}

/** A⁻¹, or undefined where A is not positive definite. */
export function invertPositiveDefinite(a: Matrix): Matrix | undefined {
  const lower = cholesky(a);
  return lower && choleskyInverse(lower);
}

/** center + factor z, for a lower triangular factor. It overwrites z, unless `out` is given. */
export function unwhiten(
  { center, factor: { cols, data } }: { center: ArrayLike<number>; factor: Matrix },
  z: Float64Array,
  out: Float64Array = z,
): Float64Array {
  for (let j = cols - 1; j >= 0; j--) {
    let value = center[j];
    for (let k = 0; k <= j; k++) value += data[j * cols + k] * z[k];
    out[j] = value;
  }
  return out;
}
