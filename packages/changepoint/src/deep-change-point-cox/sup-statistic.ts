import { cholesky, countBelow, dot, matrix, rowOf, solveLower, type Matrix } from "@estimand/core-linalg";

/** The data of the sup test (Huang et al. 2026, section 4). */
export interface SupData {
  /** Each row's score for its log hazard under no change. */
  scores: Float64Array;
  /** The linear covariates, on their own scale. */
  x: Matrix;
  by: Float64Array;
  thresholds: number[];
  /** A direction is the indicator that a covariate's cell is at most c, for each c below its `cuts`; the last is 1. */
  covariates: { cells: Uint8Array; cuts: number }[];
}

/** The scores above one threshold and their covariances, for the linear covariates x and for each direction f. */
export interface Moments {
  x: Float64Array;
  xx: Matrix;
  f: Float64Array;
  fx: Matrix;
  ff: Float64Array;
}

export function directionCount({ covariates }: SupData): number {
  return covariates.reduce((count, { cuts }) => count + cuts, 1);
}

/** The largest score statistic of (x, f) over the directions. One that x nearly determines adds nothing. */
export function largestForm({ x, xx, f, fx, ff }: Moments): number {
  const lower = cholesky(xx);
  if (!lower) return 0;
  const whitened = solveLower(lower, x.slice());
  const shared = new Float64Array(x.length);
  let most = 0;
  for (let d = 0; d < f.length; d++) {
    for (let j = 0; j < x.length; j++) shared[j] = fx.data[d * x.length + j];
    solveLower(lower, shared);
    const variance = ff[d] - dot(shared, shared);
    if (variance > 1e-7 * ff[d]) most = Math.max(most, (f[d] - dot(shared, whitened)) ** 2 / variance);
  }
  return dot(whitened, whitened) + most;
}

/** How many thresholds each row is above. */
export function bandsOf({ by, thresholds }: SupData): Uint8Array {
  return Uint8Array.from(by, (value) => countBelow(thresholds, value));
}

/** The paper's statistic for any assignment of the rows to bands, in time linear in the rows. */
export function supStatistic(data: SupData): (bands: Uint8Array) => number {
  const { scores, x, thresholds, covariates } = data;
  const n = x.rows;
  const p = x.cols;
  const directions = directionCount(data);
  const moments = {
    x: new Float64Array(p),
    xx: matrix(p, p),
    f: new Float64Array(directions),
    fx: matrix(directions, p),
    ff: new Float64Array(directions),
  };
  // A covariate's top cell has no direction of its own, so its sums go to a spare slot.
  let first = 0;
  const slots = [...covariates, { cells: new Uint8Array(n), cuts: 1 }].map(({ cells, cuts }) => {
    first += cuts;
    return Int32Array.from(cells, (cell) => (cell < cuts ? first - cuts + cell : directions));
  });
  const width = p + 2;
  const cellSums = matrix(thresholds.length + 1, (directions + 1) * width);
  const xSums = matrix(thresholds.length + 1, p + p * p);

  return (bands) => {
    const cells = cellSums.data.fill(0);
    const linear = xSums.data.fill(0);
    for (let i = 0; i < n; i++) {
      if (bands[i] === 0) continue;
      const score = scores[i];
      const square = score * score;
      for (let j = 0, at = bands[i] * xSums.cols; j < p; j++) {
        linear[at + j] += score * x.data[i * p + j];
        for (let k = 0; k < p; k++) linear[at + p + j * p + k] += square * x.data[i * p + j] * x.data[i * p + k];
      }
      for (let c = 0; c < slots.length; c++) {
        const at = bands[i] * cellSums.cols + slots[c][i] * width;
        cells[at] += score;
        cells[at + 1] += square;
        for (let j = 0; j < p; j++) cells[at + 2 + j] += square * x.data[i * p + j];
      }
    }
    let most = 0;
    for (let band = thresholds.length; band > 0; band--) {
      const own = rowOf(cellSums, band);
      const ownLinear = rowOf(xSums, band);
      for (let at = 0; at < own.length; at++) cells[(band - 1) * own.length + at] += own[at];
      for (let at = 0; at < ownLinear.length; at++) linear[(band - 1) * ownLinear.length + at] += ownLinear[at];
      for (let c = 0, d = 0; c < slots.length; c++) {
        for (let cut = 0; cut < (covariates[c]?.cuts ?? 1); cut++, d++) {
          if (cut > 0) for (let j = 0; j < width; j++) own[d * width + j] += own[(d - 1) * width + j];
          moments.f[d] = own[d * width];
          moments.ff[d] = own[d * width + 1];
          for (let j = 0; j < p; j++) moments.fx.data[d * p + j] = own[d * width + 2 + j];
        }
      }
      moments.x.set(ownLinear.subarray(0, p));
      moments.xx.data.set(ownLinear.subarray(p));
      most = Math.max(most, largestForm(moments));
    }
    return most;
  };
}
