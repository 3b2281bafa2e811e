import {
  argsort,
  columnsOf,
  crossProduct,
  independentColumns,
  indicesWhere,
  standardiseColumns,
  sum,
  takeRows,
  tally,
  type Matrix,
} from "@estimand/core-linalg";
import type { Cohort } from "@estimand/survival/deep";

/** With fewer subjects of either outcome in an arm, on either side, the change of its coefficient can run off. */
export const LEAST_IN_CELL = 5;

export function sidesAt(by: Float64Array, threshold: number): Uint8Array {
  const isAbove = new Uint8Array(by.length);
  for (let i = 0; i < by.length; i++) isAbove[i] = Number(by[i] > threshold);
  return isAbove;
}

/** The columns that are constant, or collinear with those before them, on either side. */
export function inseparableColumns(linear: Matrix, isAbove: Uint8Array): number[] {
  const kept = [0, 1].map((side) => {
    const rows = indicesWhere(linear.rows, (i) => isAbove[i] === side);
    const own = takeRows(linear, rows);
    standardiseColumns(own);
    return independentColumns(crossProduct(own));
  });
  return Array.from({ length: linear.cols }, (_, j) => j).filter((j) => !kept.every((columns) => columns.includes(j)));
}

/** The distinct values that cut the weighted rows into `count` + 1 shares, as nearly equal as ties allow. */
export function cutPoints(values: Float64Array, weights: Float64Array, count: number): number[] {
  const distinct = tally(values, weights);
  const total = sum(weights);
  const cuts = new Set<number>();
  let at = 0;
  let below = distinct.weights[0];
  for (let k = 1; k <= count; k++) {
    while (below < (k * total) / (count + 1)) below += distinct.weights[++at];
    cuts.add(distinct.values[at]);
  }
  return [...cuts];
}

/**
 * The ascending values of `by` that leave on each side a share `trim` of the subjects, and both outcomes in each arm of
 * every two-valued linear covariate.
 */
export function candidateThresholds(
  { linear, left, right, outcomes }: Cohort,
  by: Float64Array,
  trim: number,
): Float64Array {
  const { weights } = outcomes;
  const arms: ((i: number) => boolean)[] = [() => true];
  for (const column of columnsOf(linear)) {
    const { values } = tally(column);
    if (values.length === 2) for (const value of values) arms.push((i) => column[i] === value);
  }
  const order = argsort(by);
  const reach = (rows: Int32Array, counts: (i: number) => boolean, needed: number): number => {
    let total = 0;
    return by[rows.find((i) => counts(i) && (total += weights[i]) >= needed) ?? rows[rows.length - 1]];
  };
  const [low, high] = [order, order.toReversed()].map((rows) => [
    reach(rows, () => true, trim * sum(weights)),
    ...arms.flatMap((inArm) => [
      reach(rows, (i) => inArm(i) && right[i] < Infinity, LEAST_IN_CELL),
      reach(rows, (i) => inArm(i) && left[i] > 0, LEAST_IN_CELL),
    ]),
  ]);
  const from = Math.max(...low);
  const to = Math.min(...high);
  return tally(by).values.filter((value) => value >= from && value < to);
}
