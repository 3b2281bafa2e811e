import { addScaled, dot, fromColumns, leastSquares } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { lagWeight, sample } from "@estimand/probability";
import { centred } from "../series/correlation";
import { expectLength, isConstant } from "../series/read";
import { defaultMaxLag } from "./cross-spectrum";

export const FEWEST_VALUES = 16;
/** By how much the window may understate a cross-covariance's variance before the tests reject too often. */
export const MOST_UNDERSTATEMENT = 1.15;

/** The centred x(t) x(t + lag) at the first n times, for a centred x. Zeros where it is constant. */
export function laggedProducts(x: Float64Array, lag: number, n: number): Float64Array {
  const products = sample(n, (t) => x[t] * x[t + lag]);
  return isConstant(products) ? products.fill(0) : centred(products);
}

/** The centred residuals of a least-squares autoregression; zeros where it leaves nothing. */
export function prewhitened(values: Float64Array, order: number): Float64Array {
  const x = centred(values);
  if (order === 0) return x;
  const past = Array.from({ length: order }, (_, k) => centred(x.subarray(order - k - 1, x.length - k - 1)));
  const present = centred(x.subarray(order));
  const slopes = leastSquares(fromColumns(past), present).coefficients;
  const left = past.reduce((rest, column, k) => addScaled(rest, -slopes[k] || 0, column), present);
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

/** n times the variance of a cross-correlation of independent series (Bartlett), whole or as a window sees it. */
export function crossVariance(a: Float64Array, b: Float64Array, maxLag: number = Infinity): number {
  return a.reduce((total, rho, k) => total + 2 * rho * b[k] * lagWeight("parzen", (k + 1) / maxLag) ** 2, 1);
}
