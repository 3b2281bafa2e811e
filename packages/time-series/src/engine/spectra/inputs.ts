import { addScaled, dot, fromColumns, leastSquares } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { centred, defaultMaxLag, sample } from "@estimand/probability";
import { expectLength, isConstant } from "../series/read";

export const FEWEST_VALUES = 16;

/** The centred x(t) x(t + lag) at the first n times, for a centred x. Zeros where it is constant. */
export function laggedProducts(x: Float64Array, lag: number, n: number): Float64Array {
  const products = sample(n, (t) => x[t] * x[t + lag]);
  return isConstant(products) ? products.fill(0) : centred(products);
}

/** What least squares on centred columns leaves of centred values. */
export function residualsOn(columns: Float64Array[], values: Float64Array): Float64Array {
  if (columns.length === 0) return values;
  const slopes = leastSquares(fromColumns(columns), values).coefficients;
  return columns.reduce((rest, column, k) => addScaled(rest, -slopes[k] || 0, column), values.slice());
}

/** The centred residuals of a least-squares autoregression; zeros where it leaves nothing. */
export function prewhitened(values: Float64Array, order: number): Float64Array {
  const x = centred(values);
  if (order === 0) return x;
  const past = Array.from({ length: order }, (_, k) => centred(x.subarray(order - k - 1, x.length - k - 1)));
  const left = residualsOn(past, centred(x.subarray(order)));
  return dot(left, left) > 1e-20 * dot(x, x) ? left : left.fill(0);
}

/** Of centred values; 1 where they are all 0. */
export function spreadOf(values: Float64Array): number {
  return Math.sqrt(dot(values, values) / values.length) || 1;
}

export function chooseMaxLag(n: number, given: number | undefined): number {
  expectLength(n, FEWEST_VALUES, "a spectrum");
  const maxLag = given ?? defaultMaxLag(n);
  expectLength(n, 2 * maxLag, `a window of ${maxLag} lags`);
  return maxLag;
}

export function expectDistinctProducts(products: number[] = []): void {
  if (new Set(products).size < products.length)
    throw new InputError("bad-option", "products names a lag twice.", "products");
}
