// Recursively imputed survival trees (Zhu and Kosorok 2012).
import { addScaled, groupRows, indexRange, matrix, rowOf, type Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { kaplanMeierOf, type Gridded } from "./conditional-survival";

const TREES = 50;
const IMPUTATIONS = 3;
const COVARIATES_TRIED = 5;
const LEAST_EVENTS = 6;

type FollowUp = Omit<Gridded, "grid">;

/** The squared log-rank statistic for the rows whose covariate `column` is at most `cut`. */
function logRank(
  { cols, data }: Matrix,
  { exit, status }: FollowUp,
  rows: Int32Array,
  column: number,
  cut: number,
): number {
  let score = 0;
  let variance = 0;
  for (let k = rows.length - 1, low = 0; k >= 0;) {
    let events = 0;
    for (const now = exit[rows[k]]; k >= 0 && exit[rows[k]] === now; k--) {
      const isLow = data[rows[k] * cols + column] <= cut ? 1 : 0;
      low += isLow;
      events += status[rows[k]];
      score += status[rows[k]] * isLow;
    }
    const share = low / (rows.length - 1 - k);
    score -= events * share;
    variance += events * share * (1 - share);
  }
  return variance > 0 ? (score * score) / variance : 0;
}

/** The cuts on a covariate that leave enough events on each side lie in this range. */
function innerRange(
  { cols, data }: Matrix,
  status: Uint8Array,
  rows: Int32Array,
  column: number,
  ends: Float64Array,
): [number, number] {
  ends.fill(Infinity);
  for (let k = 0; k < rows.length; k++) {
    if (!status[rows[k]]) continue;
    for (let first = 0; first <= LEAST_EVENTS; first += LEAST_EVENTS) {
      const value = (first === 0 ? 1 : -1) * data[rows[k] * cols + column];
      let at = first + LEAST_EVENTS - 1;
      if (value >= ends[at]) continue;
      for (; at > first && ends[at - 1] > value; at--) ends[at] = ends[at - 1];
      ends[at] = value;
    }
  }
  return [ends[LEAST_EVENTS - 1], -ends[2 * LEAST_EVENTS - 1]];
}

/** Grows one extremely randomised tree on rows in time order, and visits its leaves. */
function growTree(
  x: Matrix,
  followUp: FollowUp,
  rows: Int32Array,
  random: Random,
  visit: (leaf: Int32Array) => void,
): void {
  const columns = indexRange(x.cols);
  const ends = new Float64Array(2 * LEAST_EVENTS);
  const pending = [rows];
  for (let node = pending.pop(); node; node = pending.pop()) {
    let best = { statistic: -1, column: -1, cut: 0 };
    random.shuffle(columns);
    for (let k = 0; k < Math.min(COVARIATES_TRIED, x.cols) && node.length >= 2 * LEAST_EVENTS; k++) {
      const [low, high] = innerRange(x, followUp.status, node, columns[k], ends);
      if (!(low < high)) continue;
      const cut = random.between(low, high);
      const statistic = cut < high ? logRank(x, followUp, node, columns[k], cut) : -1;
      if (statistic > best.statistic) best = { statistic, column: columns[k], cut };
    }
    const isLow = (i: number): boolean => x.data[i * x.cols + best.column] <= best.cut;
    const isHigh = (i: number): boolean => !isLow(i);
    if (best.column < 0) visit(node);
    else pending.push(node.filter(isLow), node.filter(isHigh));
  }
}

/** Draws each censored time from its curve beyond it. What is left of the curve stays censored at the end. */
function impute({ exit, status }: FollowUp, curves: Matrix, random: Random): FollowUp {
  const imputed = { exit: exit.slice(), status: status.slice() };
  for (let i = 0; i < exit.length; i++) {
    if (status[i]) continue;
    const at = i * curves.cols;
    const target = random.uniform() * (exit[i] > 0 ? curves.data[at + exit[i] - 1] : 1);
    let t = exit[i];
    while (t < curves.cols && curves.data[at + t] > target) t++;
    imputed.exit[i] = Math.min(t + 1, curves.cols);
    imputed.status[i] = Number(t < curves.cols);
  }
  return imputed;
}

/** The survival curve of each censored row: the mean, over the last forest, of its leaves' Kaplan-Meier curves. */
export function imputedTreeCurves(x: Matrix, gridded: Gridded, random: Random): Matrix {
  const leafCurve = new Float64Array(gridded.grid.length);
  const forest = (previous?: Matrix): Matrix => {
    const curves = matrix(x.rows, leafCurve.length);
    for (let tree = 0; tree < TREES; tree++) {
      const followUp = previous ? impute(gridded, previous, random) : gridded;
      growTree(x, followUp, groupRows(followUp.exit, leafCurve.length + 1).order, random, (leaf) => {
        if (leaf.every((i) => gridded.status[i])) return;
        kaplanMeierOf(followUp, leaf, leafCurve);
        for (const i of leaf) if (!gridded.status[i]) addScaled(rowOf(curves, i), 1 / TREES, leafCurve);
      });
    }
    return curves;
  };
  let curves = forest();
  for (let round = 0; round < IMPUTATIONS; round++) curves = forest(curves);
  return curves;
}
