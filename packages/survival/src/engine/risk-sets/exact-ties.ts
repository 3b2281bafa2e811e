import { addScaled, matrix, multiplyVector } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import type { Quadratic } from "@estimand/optim";
import type { CoxProblem } from "./sweep";

/** About a minute of arithmetic for a whole fit. */
const MOST_OPERATIONS = 4e9;

/**
 * For each size k, the subsets of k rows weighted by their product of risks: the log of their total, and the mean and
 * covariance of their sum of covariates. Adding a row mixes size k with size k − 1, so nothing can overflow.
 */
class Subsets {
  readonly logTotal: Float64Array;
  readonly mean: Float64Array;
  readonly covariance: Float64Array;
  private readonly gap: Float64Array;
  private members = 0;

  constructor(
    largest: number,
    private readonly p: number,
  ) {
    [this.logTotal, this.mean, this.covariance] = [1, p, p * p].map((width) => new Float64Array(width * (largest + 1)));
    this.gap = new Float64Array(p);
  }

  clear(): void {
    this.members = 0;
    this.logTotal.fill(-Infinity, 1);
    this.mean.fill(0);
    this.covariance.fill(0);
  }

  add(eta: number, x: Float64Array, row: number, largest: number): void {
    const { logTotal, mean, covariance, gap, p } = this;
    for (let k = Math.min(++this.members, largest); k > 0; k--) {
      const withRow = logTotal[k - 1] + eta;
      const odds = Math.exp(-Math.abs(withRow - logTotal[k]));
      const share = (withRow > logTotal[k] ? 1 : odds) / (1 + odds);
      logTotal[k] = Math.max(withRow, logTotal[k]) + Math.log1p(odds);
      for (let j = 0; j < p; j++) {
        gap[j] = mean[(k - 1) * p + j] + x[row * p + j] - mean[k * p + j];
        mean[k * p + j] += share * gap[j];
      }
      for (let j = 0, at = k * p * p; j < p; j++)
        for (let l = 0; l < p; l++, at++)
          covariance[at] += share * (covariance[at - p * p] - covariance[at] + (1 - share) * gap[j] * gap[l]);
    }
  }
}

/** Cox's (1972) discrete logistic likelihood, for unweighted rows. Without delayed entry one recursion serves every time. */
export function exactLikelihood({ sets, x, offset }: CoxProblem): (slopes: ArrayLike<number>) => Quadratic {
  const { stratumRows, stratumTimes, firstRow, entry, exit, status, entrants } = sets;
  const p = x.cols;
  const tied = new Int32Array(firstRow.length);
  for (let i = 0; i < x.rows; i++) if (status[i]) tied[exit[i] - 1]++;
  const largest = tied.reduce((most, count) => Math.max(most, count), 0);
  let updates = entrants ? 0 : x.rows * largest;
  for (let s = 0; entrants && s + 1 < stratumRows.length; s++)
    for (let t = stratumTimes[s]; t < stratumTimes[s + 1]; t++) updates += tied[t] * (stratumRows[s + 1] - firstRow[t]);
  if (updates * (p * p + 20) > MOST_OPERATIONS)
    throw new InputError(
      "limit",
      `The exact likelihood is too costly for ${x.rows} rows with up to ${largest} tied events. Use Efron's rule.`,
      "ties",
    );
  const subsets = new Subsets(largest, p);

  return (slopes) => {
    const eta = multiplyVector(x, slopes);
    if (offset) addScaled(eta, 1, offset);
    const at = { value: 0, gradient: new Float64Array(p), information: matrix(p, p) };
    for (let s = 0; s + 1 < stratumRows.length; s++) {
      subsets.clear();
      for (let t = stratumTimes[s + 1] - 1, endRow = stratumRows[s + 1]; t >= stratumTimes[s]; endRow = firstRow[t--]) {
        const d = tied[t];
        if (entrants) subsets.clear();
        for (let i = firstRow[t]; i < (entrants ? stratumRows[s + 1] : endRow); i++) {
          if (entry[i] <= t) subsets.add(eta[i], x.data, i, entrants ? d : largest);
          if (i >= endRow || !status[i]) continue;
          at.value += eta[i];
          for (let j = 0; j < p; j++) at.gradient[j] += x.data[i * p + j];
        }
        at.value -= subsets.logTotal[d];
        addScaled(at.gradient, -1, subsets.mean.subarray(d * p, (d + 1) * p));
        addScaled(at.information.data, 1, subsets.covariance.subarray(d * p * p, (d + 1) * p * p));
      }
    }
    return at;
  };
}
