import { dot, fromColumns, leastSquares } from "@estimand/core-linalg";
import { mean } from "@estimand/probability";
import { collect } from "../engine/model/residuals";
import type { System } from "../engine/systems/instrumental";
import { orthonormalise } from "../engine/systems/moments";

export type FirstStageRow = { equation: string; term: string; rSquared: number; partialRSquared: number; f: number };

/** The sum of squares of column k that the others leave unexplained. */
function uniqueSquares(columns: Float64Array[], k: number): number {
  return leastSquares(fromColumns(columns.toSpliced(k, 1), columns[k].length), columns[k]).residualSumOfSquares;
}

/**
 * How well the instruments predict each equation's endogenous slopes in its parameters: R², Shea's (1997) partial R²,
 * and the F statistic that goes with the latter.
 */
export function firstStage(
  { residuals, instruments, names }: System,
  theta: Float64Array,
  labels: string[],
): FirstStageRow[] {
  const { n } = residuals;
  const K = instruments.length;
  const hasConstant = instruments.reduce((total, column) => total + n * mean(column) ** 2, 0) > 1 - 1e-9;
  return collect(residuals, theta).flatMap((columns, m) => {
    const used = residuals.uses[m];
    const slopes = used.map((j) => columns[j]);
    const explained = slopes.map((slope) => Float64Array.from(instruments, (column) => dot(column, slope)));
    const own = orthonormalise(slopes).basis;
    const whole = slopes.map((slope) => Float64Array.from(own, (column) => dot(column, slope)));
    const isIdentified = own.length === used.length && K >= used.length;
    return used.flatMap((j, k) => {
      const total = dot(slopes[k], slopes[k]);
      const unexplained = total - dot(explained[k], explained[k]);
      if (unexplained <= 1e-11 * total) return [];
      const spread = total - (hasConstant ? n * mean(slopes[k]) ** 2 : 0);
      const partial = isIdentified ? Math.min(1, uniqueSquares(explained, k) / uniqueSquares(whole, k)) : NaN;
      const f = ((partial / (1 - partial)) * (n - K)) / (K - used.length + 1);
      return { equation: labels[m], term: names[j], rSquared: 1 - unexplained / spread, partialRSquared: partial, f };
    });
  });
}
