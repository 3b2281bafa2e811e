import { addScaled, argsort, dot, matrix, multiply, rowOf, take } from "@estimand/core-linalg";
import { monteCarloP, quantile, type Random } from "@estimand/probability";
import { drawnIndices } from "@estimand/registry";
import { supremumDraws } from "../engine/curves/supremum";
import type { CensoringFit, Indicators } from "./censoring";

export interface ResidualPath {
  /** The residuals' total over the rows whose variable is at most each value. */
  values: number[];
  totals: number[];
  statistic: number;
  /** What the statistic stays under, at the level asked for, if the model is right. */
  critical: number;
  pValue: number;
}

const GRID_POINTS = 50;

/**
 * Lin, Wei and Ying's (2002) check: the greatest cumulative sum of status − chance along a variable, against its
 * Gaussian limit. Undefined where the fit itself forces the sums to 0, as for a binary term of the model.
 */
export function residualPath(
  { chance, gradient, covariance }: CensoringFit,
  { rows, status }: Indicators,
  variable: Float64Array,
  settings: { draws: number; level: number },
  random: Random,
): ResidualPath | undefined {
  const seen = take(variable, rows);
  const order = argsort(seen);
  const values = [...new Set(drawnIndices(order.length, GRID_POINTS).map((k) => seen[order[k]]))];
  const variance = new Float64Array(values.length);
  const sums = matrix(values.length, gradient.cols);
  const running = new Float64Array(gradient.cols);
  let next = 0;
  let total = 0;
  let spread = 0;
  const totals = values.map((value, point) => {
    for (; next < order.length && seen[order[next]] <= value; next++) {
      const i = rows[order[next]];
      total += status[order[next]] - chance[i];
      spread += chance[i] * (1 - chance[i]);
      for (let j = 0; j < running.length; j++) running[j] += gradient.data[i * running.length + j];
    }
    variance[point] = spread;
    addScaled(rowOf(sums, point), 1, running);
    return total;
  });
  const coupling = multiply(sums, covariance);
  if (!variance.some((own, point) => own - dot(rowOf(coupling, point), rowOf(sums, point)) > 1e-6 * spread))
    return undefined;

  const loading = { ...sums, data: sums.data.map((value) => -value) };
  const unscaled = new Float64Array(values.length).fill(1);
  const draws = supremumDraws({ variance, coupling, covariance, loading }, unscaled, settings.draws, random);
  const statistic = Math.max(...totals.map(Math.abs));
  return {
    values,
    totals,
    statistic,
    critical: quantile(draws, settings.level),
    pValue: monteCarloP(statistic, draws),
  };
}
