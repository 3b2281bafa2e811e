import {
  cholesky,
  dot,
  invertPositiveDefinite,
  multiplyVector,
  propagate,
  pseudoInverse,
  solveLower,
  submatrix,
  take,
  type Matrix,
} from "@estimand/core-linalg";
import type { Design } from "@estimand/formula";
import { chiSquaredTest } from "@estimand/registry";

/** v' A⁻¹ v, with a generalised inverse where A is singular, as with fewer clusters than covariates. */
export function chiSquaredForm(a: Matrix, v: Float64Array): number {
  if (a.data.some(Number.isNaN)) return NaN;
  return dot(v, multiplyVector(invertPositiveDefinite(a) ?? pseudoInverse(a).inverse, v));
}

/** h' (H V H')⁻¹ h for a hypothesis h = 0, with H the identity where it is left out. NaN where h cannot be tested. */
export function waldForm(values: Float64Array, covariance: Matrix, jacobian?: Matrix): number {
  const lower = cholesky(jacobian ? propagate(jacobian, covariance) : covariance);
  const whitened = lower && solveLower(lower, values.slice());
  return whitened ? dot(whitened, whitened) : NaN;
}

/** A chi-squared test of all the columns of one term. */
export type TermTest = { term: string; statistic: number; df: number; pValue: number };

/** Tests each term by its part of some estimates, or scores, so that a factor is judged as a whole. */
export function termTests(terms: Design["terms"], values: ArrayLike<number>, covariance: Matrix): TermTest[] {
  return terms.map(({ label, columns }) => {
    const statistic = chiSquaredForm(submatrix(covariance, columns), take(values, columns));
    const { df, pValue } = chiSquaredTest(label, statistic, columns.length);
    return { term: label, statistic, df, pValue };
  });
}

/** The terms that have a slope, with their columns numbered among those kept. */
export function keptTerms(terms: Design["terms"], kept: number[]): Design["terms"] {
  return terms
    .map(({ label, columns }) => ({
      label,
      columns: columns.map((column) => kept.indexOf(column)).filter((j) => j >= 0),
    }))
    .filter(({ columns }) => columns.length > 0);
}

/** The title of the table `terms`, which is printed only where it says more than the coefficients do. */
export function termTestsTitle(rows: readonly TermTest[]): Record<string, string> {
  return rows.some(({ df }) => df > 1) ? { terms: "Wald tests of terms" } : {};
}
