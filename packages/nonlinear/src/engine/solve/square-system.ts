import type { Matrix } from "@estimand/core-linalg";

/** Overwrites `b` with A⁻¹b, spoiling `a`, by elimination with row pivoting. Returns ln |det A|. */
export function solveSquare({ rows: n, data: a }: Matrix, { cols, data: b }: Matrix): number {
  let logDeterminant = 0;
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k + 1; i < n; i++) if (Math.abs(a[i * n + k]) > Math.abs(a[best * n + k])) best = i;
    if (best !== k) {
      swapRows(a, n, k, best);
      swapRows(b, cols, k, best);
    }
    const pivot = a[k * n + k];
    logDeterminant += Math.log(Math.abs(pivot));
    for (let j = k; j < n; j++) a[k * n + j] /= pivot;
    for (let j = 0; j < cols; j++) b[k * cols + j] /= pivot;
    for (let i = 0; i < n; i++) {
      const share = a[i * n + k];
      if (i === k || share === 0) continue;
      for (let j = k; j < n; j++) a[i * n + j] -= share * a[k * n + j];
      for (let j = 0; j < cols; j++) b[i * cols + j] -= share * b[k * cols + j];
    }
  }
  return logDeterminant;
}

function swapRows(data: Float64Array, cols: number, i: number, k: number): void {
  for (let j = 0; j < cols; j++) {
    const kept = data[i * cols + j];
    data[i * cols + j] = data[k * cols + j];
    data[k * cols + j] = kept;
  }
}
