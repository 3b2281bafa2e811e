import { leastSquares, matrix, zeroArray, type Matrix } from "@estimand/core-linalg";

const NEGLIGIBLE = 1e-18;

/** θ from partial autocorrelations. Those inside (−1, 1) give exactly the invertible 1 + θ₁B + … (Monahan 1984). */
export function fromPartials(partials: readonly number[]): number[] {
  return partials.reduce<number[]>(
    (ma, partial) => [...ma.map((value, r) => value + partial * ma[ma.length - 1 - r]), partial],
    [],
  );
}

/** ∂θ by each partial autocorrelation. θ is affine in each, so a difference is exact. */
export function slopesInPartials(partials: readonly number[]): number[][] {
  return partials.map((_, k) => {
    const base = fromPartials(partials.with(k, 0));
    return fromPartials(partials.with(k, 1)).map((value, r) => value - base[r]);
  });
}

/** Whether every inverse root of 1 + c₁B + c₂B² + … is smaller than `radius`, by the Schur-Cohn recursion. */
export function hasRootsWithin(coefficients: readonly number[], radius: number): boolean {
  let current = coefficients.map((value, r) => value / radius ** (r + 1));
  while (current.length > 0) {
    const last = current[current.length - 1];
    const rest = current.slice(0, -1);
    if (!(Math.abs(last) < 1)) return false;
    current = rest.map((value, r) => (value - last * rest[rest.length - 1 - r]) / (1 - last * last));
  }
  return true;
}

/** Overwrites each column with its passage through 1/θ(B), from a start of zeros. */
export function filterFromZero(columns: Matrix, ma: readonly number[]): Matrix {
  const { cols, data } = columns;
  if (ma.length === 1) {
    const theta = ma[0];
    const length = data.length;
    let i = cols;
    for (; i + 3 < length; i += 4) {
      data[i] -= theta * data[i - cols];
      data[i + 1] -= theta * data[i + 1 - cols];
      data[i + 2] -= theta * data[i + 2 - cols];
      data[i + 3] -= theta * data[i + 3 - cols];
    }
    for (; i < length; i++) data[i] -= theta * data[i - cols];
  } else if (ma.length > 1) {
    for (let i = cols; i < data.length; i++) {
      let value = data[i];
      for (let r = 0, at = i - cols; r < ma.length && at >= 0; r++, at -= cols) value -= ma[r] * data[at];
      data[i] = value;
    }
  }
  return columns;
}

/** What a unit error `back` steps before the start adds at each time, until that has died away. */
function freeResponse(ma: readonly number[], back: number, n: number): number[] {
  const q = ma.length;
  const path: number[] = ma.map((_, r) => Number(r === q - back));
  for (let t = 0, quiet = 0; t < n && quiet < q; t++) {
    let value = 0;
    for (let r = 0; r < q; r++) value -= ma[r] * path[q + t - 1 - r];
    path.push(value);
    quiet = Math.abs(value) < NEGLIGIBLE ? quiet + 1 : 0;
  }
  return path.slice(q);
}

function addOuterProduct(data: Float64Array, byRow: number[], byColumn: number[]): void {
  const cols = byColumn.length;
  for (let t = 0, at = 0; t < byRow.length; t++) {
    const factor = byRow[t];
    for (let j = 0; j < cols; j++, at++) data[at] += factor * byColumn[j];
  }
}

/**
 * 1/θ(B) on a circle of n times, in place. It divides each Fourier coefficient by θ(e^{iλ}), so by Parseval's identity
 * the sum of its squares is Whittle's Σ Iⱼ/kⱼ: exactly, in O(nq), and whatever the factors of n.
 */
export function circularFilter(ma: readonly number[], n: number): (columns: Matrix) => Matrix {
  const q = ma.length;
  const responses = ma.map((_, r) => freeResponse(ma, r + 1, n));
  // The errors before the start are the last ones, which in turn feel the start unless its effect has died away.
  const closure = matrix(q, q);
  for (let i = 0; i < q; i++)
    for (let r = 0; r < q; r++) closure.data[i * q + r] = Number(i === r) - (responses[r][n - 1 - i] ?? 0);
  const unit = (i: number): number[] => ma.map((_, r) => Number(r === i));
  const inverse = ma.map((_, i) => (q === 1 ? [1 / closure.data[0]] : leastSquares(closure, unit(i)).coefficients));
  return (columns) => {
    const { cols, data } = filterFromZero(columns, ma);
    const before = inverse.map((_, r) => {
      const sizes = zeroArray(cols);
      for (let i = 0; i < q; i++)
        for (let j = 0; j < cols; j++) sizes[j] += inverse[i][r] * data[(n - 1 - i) * cols + j];
      return sizes;
    });
    for (let r = 0; r < q; r++) addOuterProduct(data, responses[r], before[r]);
    return columns;
  };
}

/** The series `lag` steps back, with its end wrapped round to its start. */
export function rotated(values: Float64Array, lag: number): Float64Array {
  const result = new Float64Array(values.length);
  result.set(values.subarray(values.length - lag));
  result.set(values.subarray(0, values.length - lag), lag);
  return result;
}
