import type { Matrix } from "@estimand/core-linalg";
import type { RiskSets } from "./risk-sets";

/** Once removals have cancelled this much of a running sum, its remaining digits are too few and it is summed afresh. */
export const MOST_CANCELLATION = 1e-5;

/**
 * Visits each event time, latest first within a stratum, with the sums of r and of r x over its risk set.
 * The time's events are among the rows from `firstRow[t]` up to `endRow`. `weightedSum` is reused between visits.
 */
export function sweepRiskSets(
  { stratumRows, stratumTimes, firstRow, entry, exit, entrants }: RiskSets,
  { cols: p, data: x }: Matrix,
  risk: Float64Array,
  visit: (t: number, endRow: number, riskSum: number, weightedSum: Float64Array) => void,
): void {
  const weightedSum = new Float64Array(p);
  const add = (i: number, sign: number): number => {
    const r = sign * risk[i];
    for (let j = 0, at = i * p; j < p; j++, at++) weightedSum[j] += r * x[at];
    return r;
  };
  for (let s = 0; s + 1 < stratumRows.length; s++) {
    let riskSum = 0;
    let peak = 0;
    weightedSum.fill(0);
    for (let t = stratumTimes[s + 1] - 1, endRow = stratumRows[s + 1]; t >= stratumTimes[s]; endRow = firstRow[t--]) {
      for (let i = firstRow[t]; i < endRow; i++) if (entry[i] < exit[i]) riskSum += add(i, 1);
      if (entrants) {
        peak = Math.max(peak, riskSum);
        for (let k = entrants.starts[t + 1]; k < entrants.starts[t + 2]; k++) riskSum += add(entrants.order[k], -1);
        if (riskSum < MOST_CANCELLATION * peak) {
          weightedSum.fill((riskSum = 0));
          for (let i = firstRow[t]; i < stratumRows[s + 1]; i++) if (entry[i] <= t) riskSum += add(i, 1);
          peak = riskSum;
        }
      }
      visit(t, endRow, riskSum, weightedSum);
    }
  }
}

/** Turns `width` values at each event time into their running totals within each stratum, in place. */
export function accumulate({ stratumTimes }: RiskSets, values: Float64Array, width: number = 1): Float64Array {
  for (let s = 0; s + 1 < stratumTimes.length; s++) {
    for (let at = (stratumTimes[s] + 1) * width; at < stratumTimes[s + 1] * width; at++)
      values[at] += values[at - width];
  }
  return values;
}
