import { argsort, dot, indexRange, matrix, type Matrix } from "@estimand/core-linalg";
import { normalise } from "./space";

/** Row i has `weight[k]` in slice `slice[k]`, for k from `starts[i]` up to `starts[i + 1]`. Its weights sum to 1. */
export interface Slices {
  count: number;
  starts: Int32Array;
  slice: Int32Array;
  weight: Float64Array;
}

/** About a tenth as many slices as rows, as in the paper, within what is useful. */
export function defaultSliceCount(n: number): number {
  return Math.max(2, Math.min(50, Math.round(n / 10)));
}

/** Slices of equal counts, with tied outcomes kept together. */
export function equalCountSlices(y: Float64Array, count: number): Slices {
  const n = y.length;
  const slice = new Int32Array(n);
  argsort(y).forEach((row, rank, order) => {
    slice[row] = rank > 0 && y[row] === y[order[rank - 1]] ? slice[order[rank - 1]] : Math.floor((rank * count) / n);
  });
  return { count, starts: indexRange(n + 1), slice, weight: new Float64Array(n).fill(1) };
}

/** Adds each listed row's weights, and its weighted covariates, to its slices. */
function addRows(
  { cols, data }: Matrix,
  { starts, slice, weight }: Slices,
  rows: Int32Array,
  from: number,
  to: number,
  totals: Float64Array,
  masses: Float64Array,
): void {
  for (let at = from; at < to; at++) {
    const i = rows[at];
    for (let k = starts[i]; k < starts[i + 1]; k++) {
      const share = weight[k];
      const cell = slice[k] * cols;
      masses[slice[k]] += share;
      for (let j = 0; j < cols; j++) totals[cell + j] += share * data[i * cols + j];
    }
  }
}

/** Each slice's total of the centred covariates, and its mass. */
export function sliceTotals(x: Matrix, slices: Slices): { totals: Matrix; masses: Float64Array } {
  const totals = matrix(slices.count, x.cols);
  const masses = new Float64Array(slices.count);
  addRows(x, slices, indexRange(x.rows), 0, x.rows, totals.data, masses);
  return { totals, masses };
}

const EMPTY_MASS = 1e-9;
const MOST_POWER_STEPS = 30;
const SETTLED = 1 - 1e-6;

/**
 * Sliced inverse regression on the slices crossed with the sides of a trial plane (Wei and Kosorok 2013, eq. 7). The
 * returned function turns `direction` into the leading eigenvector by power iteration.
 */
export function booster(
  x: Matrix,
  slices: Slices,
): (order: Int32Array, cut: number, direction: Float64Array) => boolean {
  const { rows: n, cols: p } = x;
  const { count } = slices;
  const whole = sliceTotals(x, slices);
  const [totals, masses, previous] = [2 * count * p, 2 * count, p].map((size) => new Float64Array(size));
  return (order, cut, direction) => {
    totals.fill(0);
    masses.fill(0);
    if (2 * cut < n) addRows(x, slices, order, 0, cut, totals, masses);
    else addRows(x, slices, order, cut, n, totals, masses);
    for (let h = 0; h < count; h++) masses[count + h] = whole.masses[h] - masses[h];
    for (let at = 0; at < count * p; at++) totals[count * p + at] = whole.totals.data[at] - totals[at];
    for (let step = 0; step < MOST_POWER_STEPS; step++) {
      for (let j = 0; j < p; j++) {
        previous[j] = direction[j];
        direction[j] = 0;
      }
      for (let cell = 0; cell < 2 * count; cell++) {
        if (masses[cell] < EMPTY_MASS) continue;
        let along = 0;
        for (let j = 0; j < p; j++) along += totals[cell * p + j] * previous[j];
        along /= masses[cell];
        for (let j = 0; j < p; j++) direction[j] += along * totals[cell * p + j];
      }
      if (!normalise(direction)) return false;
      if (dot(direction, previous) > SETTLED) break;
    }
    return true;
  };
}
