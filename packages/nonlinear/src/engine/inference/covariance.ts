import type { Matrix } from "@estimand/core-linalg";
import type { Coefficient } from "@estimand/registry";

export type CovarianceRow = { first: string; second: string; covariance: number; correlation: number };

/** One row for each pair, the diagonal included. */
export function covarianceRows(names: readonly string[], { cols, data }: Matrix): CovarianceRow[] {
  return names.flatMap((first, j) =>
    names.slice(j).map((second, offset) => {
      const k = j + offset;
      const covariance = data[j * cols + k];
      const correlation = covariance / Math.sqrt(data[j * cols + j]) / Math.sqrt(data[k * cols + k]);
      return { first, second, covariance, correlation };
    }),
  );
}

/** The covariance of coefficients, from each entry below the diagonal. One with no standard error has none. */
export function covarianceOfCoefficients(
  coefficients: Coefficient[],
  entry: (j: number, k: number) => number,
): number[][] {
  return coefficients.map((first, j) =>
    coefficients.map((second, k) => {
      if (Number.isNaN(first.stdError + second.stdError)) return NaN;
      return j === k ? first.stdError ** 2 : entry(Math.max(j, k), Math.min(j, k));
    }),
  );
}
