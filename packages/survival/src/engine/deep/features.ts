import { columnOf, matrix, rowOf, tally, toArray, type Matrix } from "@estimand/core-linalg";
import { bSplines, mean, splineBasisAtQuantiles, splineCount, type SplineBasis } from "@estimand/probability";
import { sideBySide } from "../regression/side-by-side";
import { ensembleMean, type Ensemble } from "./network";
import type { Cohort } from "./read";
import type { LinearProblem } from "./solve";

/** How the nonlinear covariates become centred features, in which the final model is linear. */
export interface Adjustment {
  /** Whether the covariates themselves are among the features. */
  linear: boolean;
  splines: { column: number; basis: SplineBasis; center: number[] }[];
  ensembles: Ensemble[];
}

/** Each row's features below a change point, and above it. With no change point the two are the same. */
export interface Features {
  below: Matrix;
  above: Matrix;
}

export const LINEAR: Adjustment = { linear: true, splines: [], ensembles: [] };

const ADDITIVE_KNOTS = 3;

/** A cubic spline for each covariate with more values than that has coefficients; a lower degree for the others. */
export function additiveAdjustment(x: Matrix): Adjustment {
  const splines = Array.from({ length: x.cols }, (_, column) => {
    const values = columnOf(x, column);
    const distinct = tally(values).values.length;
    const degree = Math.min(3, distinct - 1);
    const basis = splineBasisAtQuantiles(values.toSorted(), Math.min(ADDITIVE_KNOTS, distinct - 1 - degree), degree);
    const raw = splineColumns(values, basis);
    return { column, basis, center: toArray(rowOf(raw, 0).map((_, j) => mean(columnOf(raw, j)))) };
  });
  return { linear: false, splines, ensembles: [] };
}

/** Without the first B-spline, since together they sum to the baseline's level. */
function splineColumns(values: Float64Array, basis: SplineBasis, center?: number[]): Matrix {
  const all = new Float64Array(splineCount(basis));
  const columns = matrix(values.length, all.length - 1);
  values.forEach((value, i) => {
    bSplines(basis, value, all);
    for (let j = 0; j < columns.cols; j++) columns.data[i * columns.cols + j] = all[j + 1] - (center?.[j] ?? 0);
  });
  return columns;
}

/** A network with two sets of outputs gives the first below the change point, and their sum above it. */
function splitOutputs({ rows, cols, data }: Matrix): Features {
  const half = cols / 2;
  const below = matrix(rows, half);
  const above = matrix(rows, half);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < half; j++) {
      below.data[i * half + j] = data[i * cols + j];
      above.data[i * half + j] = data[i * cols + j] + data[i * cols + half + j];
    }
  }
  return { below, above };
}

/** `outputs` replace those of the ensembles, as the held-out ones do in a cross-fit. */
export function featuresOf(
  { linear, splines, ensembles }: Adjustment,
  x: Matrix,
  hasSides: boolean,
  outputs: Matrix[] = ensembles.map((ensemble) => ensembleMean(ensemble, x)),
): Features {
  const fixed = [
    linear ? x : matrix(x.rows, 0),
    ...splines.map(({ column, basis, center }) => splineColumns(columnOf(x, column), basis, center)),
  ];
  const learned = outputs.map((part) => (hasSides ? splitOutputs(part) : { below: part, above: part }));
  const below = sideBySide(...fixed, ...learned.map((part) => part.below));
  return { below, above: hasSides ? sideBySide(...fixed, ...learned.map((part) => part.above)) : below };
}

/**
 * The columns with slopes: the linear covariates, then the features. With a change point they are the linear
 * covariates, the same where `isAbove`, that indicator, the features below, and the features above.
 */
export function designOf(linear: Matrix, { below, above }: Features, isAbove?: Uint8Array): Matrix {
  if (!isAbove) return sideBySide(linear, below);
  const p = linear.cols;
  const q = below.cols;
  const design = matrix(linear.rows, 2 * (p + q) + 1);
  const { data, cols } = design;
  for (let i = 0, at = 0; i < linear.rows; i++, at += cols) {
    const side = isAbove[i];
    const own = side ? above.data : below.data;
    for (let j = 0; j < p; j++) data[at + side * p + j] = data[at + j] = linear.data[i * p + j];
    data[at + 2 * p] = side;
    for (let j = 0; j < q; j++) data[at + 2 * p + 1 + side * q + j] = own[i * q + j];
  }
  return design;
}

export function problemOf(
  { outcomes, linear }: Pick<Cohort, "outcomes" | "linear">,
  features: Features,
  isAbove?: Uint8Array,
): LinearProblem {
  return { outcomes, x: designOf(linear, features, isAbove), unpenalised: isAbove ? 2 * linear.cols + 1 : linear.cols };
}
