import { dot, fromColumns, leastSquares } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { mean } from "@estimand/probability";
import type { FitContext, Row } from "@estimand/registry";
import { collect, type Residuals } from "../model/residuals";
import { orthonormalise } from "./moments";

/** Staiger and Stock's (1997) rule of thumb. */
const WEAK = 10;

/**
 * How well the instruments predict each equation's slope in each of its parameters: R², Shea's (1997) partial R²,
 * and the F statistic that goes with the latter.
 */
export function firstStage(
  residuals: Residuals,
  theta: Float64Array,
  instruments: readonly Float64Array[],
  names: readonly string[],
  labels: string[],
  context: FitContext,
): Row[] {
  const [{ n }, K] = [residuals, instruments.length];
  const hasConstant = instruments.reduce((total, column) => total + n * mean(column) ** 2, 0) > 1 - 1e-9;
  const rows = collect(residuals, theta).flatMap((columns, m) => {
    const used = residuals.uses[m];
    const slopes = used.map((j) => columns[j]);
    const explained = slopes.map((slope) => Float64Array.from(instruments, (column) => dot(column, slope)));
    const own = orthonormalise(slopes).basis;
    const whole = slopes.map((slope) => Float64Array.from(own, (column) => dot(column, slope)));
    const unique = (parts: Float64Array[], k: number): number =>
      leastSquares(
        fromColumns(
          parts.filter((_, l) => l !== k),
          parts[k].length,
        ),
        parts[k],
      ).residualSumOfSquares;
    return used.map((j, k) => {
      const total = dot(slopes[k], slopes[k]);
      const unexplained = total - dot(explained[k], explained[k]);
      const isExogenous = unexplained <= 1e-11 * total;
      const spread = total - (hasConstant ? n * mean(slopes[k]) ** 2 : 0);
      const partial =
        own.length < used.length || K < used.length ? NaN : Math.min(1, unique(explained, k) / unique(whole, k));
      const f = isExogenous ? Infinity : ((partial / (1 - partial)) * (n - K)) / (K - used.length + 1);
      return {
        equation: labels[m],
        term: names[j],
        rSquared: isExogenous ? 1 : 1 - unexplained / spread,
        partialRSquared: partial,
        f,
        isExogenous,
      };
    });
  });
  const weak = [...new Set(rows.filter(({ f }) => f < WEAK).map(({ term }) => term))];
  if (weak.length > 0)
    context.warn(
      "weak-instruments",
      `The instruments are weak for ${listSome(weak)} (first-stage F under ${WEAK}), so the estimates may be biased and Wald tests and intervals badly off. Prefer the likelihood ratio or score test.`,
    );
  return rows.filter(({ isExogenous }) => !isExogenous).map(({ isExogenous, ...row }) => row);
}
