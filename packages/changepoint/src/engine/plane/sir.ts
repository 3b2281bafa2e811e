import {
  columnsOf,
  crossProduct,
  fromRows,
  multiplyVector,
  standardiseColumns,
  symmetricEigen,
  type Matrix,
} from "@estimand/core-linalg";
import { InputError } from "@estimand/registry";
import { defaultSliceCount, equalCountSlices, sliceTotals, type Slices } from "./slices";
import { normalise, whiten } from "./space";

/** The principal axes of the slices' means, on whitened covariates. */
export function inverseRegression(x: Matrix, slices: Slices): ReturnType<typeof symmetricEigen> {
  const { totals, masses } = sliceTotals(x, slices);
  const weights = masses.map((mass) => (mass > 1e-9 ? 1 / (mass * x.rows) : 0));
  return symmetricEigen(crossProduct(totals, weights));
}

/**
 * Li's (1991) sliced inverse regression, with slices of equal counts. Each direction has length 1 on the covariates'
 * own scales and an arbitrary sign, and its eigenvalue is the share of its variance that the slices explain.
 *
 * @throws InputError unless `x` has one row of finite numbers for each `y`, and more rows than columns.
 * @example slicedInverseRegression([[0, 1], [1, 0], [2, 2], [3, 1]], [1, 2, 3, 4]).directions[0]
 */
export function slicedInverseRegression(
  x: readonly ArrayLike<number>[],
  y: ArrayLike<number>,
  { slices = defaultSliceCount(y.length) }: { slices?: number } = {},
): { directions: number[][]; eigenvalues: number[] } {
  const isFull = (values: ArrayLike<number>, length: number): boolean =>
    values.length === length && Array.from(values).every(Number.isFinite);
  if (!isFull(y, x.length) || !x.every((row) => isFull(row, x[0].length)))
    throw new InputError("bad-data", "x needs one full row of finite numbers for each finite y.");
  if (x.length === 0 || x.length <= x[0].length)
    throw new InputError("too-few-rows", "x needs more rows than columns.");
  if (!Number.isInteger(slices) || slices < 2 || slices > x.length)
    throw new InputError("bad-option", "slices must be a whole number from 2 to the number of rows.", "slices");
  const standardised = fromRows(x);
  const { scale } = standardiseColumns(standardised);
  const space = whiten(standardised);
  const { values, vectors } = inverseRegression(space.x, equalCountSlices(Float64Array.from(y), slices));
  const directions = columnsOf(vectors).map((vector) => {
    const weights = multiplyVector(space.basis, vector).map((weight, j) => (weight * Math.min(...scale)) / scale[j]);
    normalise(weights);
    return [...weights];
  });
  return { directions, eigenvalues: [...values] };
}
