import { countAtMost, countBelow, indexRange, matrix, rowOf, type Matrix } from "@estimand/core-linalg";
import { squaredDistance } from "@estimand/optim";
import { drawnIndices } from "@estimand/registry";
import { eventTimesIn, type Sample } from "../engine/hazard/sample";

const MOST_TIMES = 100;

/** Follow-up on a grid of event times: a row is at risk at the first `exit` of them, and any event is at the last. */
export interface Gridded {
  grid: number[];
  exit: Int32Array;
  status: Uint8Array;
}

export function onGrid(sample: Sample): Gridded {
  const { time, status } = sample;
  const distinct = eventTimesIn(sample, [-Infinity, Infinity]);
  const grid = drawnIndices(distinct.length, MOST_TIMES).map((k) => distinct[k]);
  const exit = Int32Array.from(time, (t, i) => (status[i] ? countBelow(grid, t) + 1 : countAtMost(grid, t)));
  return { grid, exit, status };
}

/** Writes the Kaplan-Meier curve of some rows, with weights where they are given, to `curve`. */
export function kaplanMeierOf(
  { exit, status }: Omit<Gridded, "grid">,
  rows: ArrayLike<number>,
  curve: Float64Array,
  weights?: Float64Array,
): Float64Array {
  const leaving = new Float64Array(curve.length + 1);
  curve.fill(0);
  for (let k = 0; k < rows.length; k++) {
    const weight = weights ? weights[k] : 1;
    leaving[exit[rows[k]]] += weight;
    if (status[rows[k]]) curve[exit[rows[k]] - 1] += weight;
  }
  for (let t = curve.length - 1, atRisk = 0; t >= 0; t--) {
    atRisk += leaving[t + 1];
    curve[t] = atRisk > 0 ? 1 - curve[t] / atRisk : 1;
  }
  for (let t = 1; t < curve.length; t++) curve[t] *= curve[t - 1];
  return curve;
}

/** Beran's (1981) estimate at each censored row, with a normal kernel and Scott's bandwidth on whitened covariates. */
export function beranCurves(x: Matrix, gridded: Gridded, bandwidth: number = x.rows ** (-1 / (x.cols + 4))): Matrix {
  const curves = matrix(x.rows, gridded.grid.length);
  const rows = indexRange(x.rows);
  const weights = new Float64Array(x.rows);
  for (let i = 0; i < x.rows; i++) {
    if (gridded.status[i]) continue;
    for (let k = 0; k < x.rows; k++) weights[k] = Math.exp(-squaredDistance(x, i, x, k) / (2 * bandwidth * bandwidth));
    kaplanMeierOf(gridded, rows, rowOf(curves, i), weights);
  }
  return curves;
}
