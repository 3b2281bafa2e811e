import { argmax, rowOf, sum, type Matrix } from "@estimand/core-linalg";

export type ReliabilityBin = { from: number; to: number; count: number; confidence: number; accuracy: number };

export interface CalibrationMetrics {
  accuracy: number;
  /** Minus the mean log probability of the true class; infinite where one of them is exactly 0. */
  nll: number;
  /** The mean squared distance from the one-hot label, summed over classes. Results report `brierScore` of it. */
  brier: number;
  /** The expected calibration error, which is `overconfidence + underconfidence`. */
  ece: number;
  overconfidence: number;
  underconfidence: number;
  entropy: number;
  /** The bins that hold a row. */
  reliability: ReliabilityBin[];
}

/** Probabilities that were saved to a few digits do not sum to 1 exactly. */
const SUM_SLACK = 1e-3;

/** In nats, with 0 ln 0 = 0. */
export function entropyOf(probabilities: ArrayLike<number>): number {
  let total = 0;
  for (let k = 0; k < probabilities.length; k++)
    if (probabilities[k] > 0) total -= probabilities[k] * Math.log(probabilities[k]);
  return total;
}

/** The Brier score as results report it: the mean of (p − y)² for two classes, and the sum over classes for more. */
export function brierScore(summedOverClasses: number, classCount: number): number {
  return classCount === 2 ? summedOverClasses / 2 : summedOverClasses;
}

/**
 * How well class probabilities match outcomes. Rows are binned by their top probability into ((m − 1) / bins, m / bins],
 * and bins are weighted by their counts (Guo et al. 2017).
 *
 * @param labels The column of each row's true class, from 0.
 * @param weights How many rows each stands for.
 * @throws RangeError where a row is not a distribution or a label is not a column.
 * @example calibrationMetrics([[0.9, 0.1], [0.4, 0.6]], [0, 0]).ece
 */
export function calibrationMetrics(
  probabilities: Matrix | readonly ArrayLike<number>[],
  labels: ArrayLike<number>,
  bins: number = 15,
  weights?: ArrayLike<number>,
): CalibrationMetrics {
  const rows =
    "data" in probabilities
      ? Array.from({ length: probabilities.rows }, (_, i) => rowOf(probabilities, i))
      : probabilities;
  const n = rows.length;
  if (n === 0 || n !== labels.length)
    throw new RangeError(`There are ${n} rows of probabilities and ${labels.length} labels.`);
  if (!Number.isInteger(bins) || bins < 1) throw new RangeError(`There cannot be ${bins} bins.`);
  const sums = Array.from({ length: bins }, () => ({ count: 0, confidence: 0, hits: 0 }));
  const totalWeight = weights ? sum(weights) : n;
  let nll = 0;
  let brier = 0;
  let entropy = 0;
  rows.forEach((row, i) => {
    const weight = weights?.[i] ?? 1;
    if (row[labels[i]] === undefined)
      throw new RangeError(`The label of row ${i + 1} is ${labels[i]}, not one of 0 to ${row.length - 1}.`);
    let total = 0;
    for (let k = 0; k < row.length; k++) {
      total += row[k] >= 0 && row[k] <= 1 ? row[k] : NaN;
      brier += weight * (row[k] - Number(k === labels[i])) ** 2;
    }
    if (!(Math.abs(total - 1) <= SUM_SLACK))
      throw new RangeError(`Row ${i + 1} must hold probabilities from 0 to 1 that sum to 1.`);
    const top = argmax(row);
    // The allowance keeps a value on an edge in the lower bin, whichever way the product rounds.
    const bin = sums[Math.max(0, Math.ceil(row[top] * bins - 1e-12) - 1)];
    bin.count += weight;
    bin.confidence += weight * row[top];
    bin.hits += weight * Number(top === labels[i]);
    nll -= weight * Math.log(row[labels[i]]);
    entropy += weight * entropyOf(row);
  });
  const share = (of: (bin: (typeof sums)[number]) => number): number =>
    sums.reduce((total, bin) => total + of(bin), 0) / totalWeight;
  const overconfidence = share(({ confidence, hits }) => Math.max(0, confidence - hits));
  const underconfidence = share(({ confidence, hits }) => Math.max(0, hits - confidence));
  return {
    accuracy: share(({ hits }) => hits),
    nll: nll / totalWeight,
    brier: brier / totalWeight,
    ece: overconfidence + underconfidence,
    overconfidence,
    underconfidence,
    entropy: entropy / totalWeight,
    reliability: sums.flatMap(({ count, confidence, hits }, m) =>
      count === 0
        ? []
        : { from: m / bins, to: (m + 1) / bins, count, confidence: confidence / count, accuracy: hits / count },
    ),
  };
}
