import { check } from "@estimand/modelling";
import { lagWeight } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";

/** By how much the window may understate a cross-covariance's variance before the tests reject too often. */
export const MOST_UNDERSTATEMENT = 1.15;

/** n times the variance of a cross-correlation of independent series (Bartlett), whole or as a window sees it. */
export function crossVariance(a: Float64Array, b: Float64Array, maxLag: number = Infinity): number {
  return a.reduce((total, rho, k) => total + 2 * rho * b[k] * lagWeight("parzen", (k + 1) / maxLag) ** 2, 1);
}

/** How many lags of autocorrelation to look at, for memory that outlasts the window. */
export function memoryLags(n: number, maxLag: number): number {
  return Math.min(Math.floor(n / 4), Math.max(24, 2 * maxLag));
}

/** `series` names those whose autocorrelation outlasts the window. */
export function checkShortMemory(context: FitContext, passed: boolean, series: string, maxLag: number): void {
  check(context, "autocorrelation within the window", passed, {
    code: "persistent-series",
    message: `${series} stay autocorrelated past the window of ${maxLag} lags, so the p-values are too small. Use prewhiten, or raise maxLag.`,
  });
}
