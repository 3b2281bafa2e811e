import { countAtMost, countBelow } from "@estimand/core-linalg";
import {
  normalCdf,
  normalCritical,
  normalQuantile,
  quantileOfSorted,
  sortedCopy,
  standardDeviation,
} from "@estimand/probability";

export interface Spread {
  sd: number;
  lower: number;
  upper: number;
}

/**
 * Percentile limits at the (B + 1)p-th of B draws. Given the `estimate`, they are bias-corrected (Efron 1981): a search
 * exaggerates the change, and plain percentiles would add that bias a second time.
 */
export function percentileSpread(draws: number[], level: number, estimate?: number): Spread {
  const sorted = sortedCopy(draws);
  const count = sorted.length;
  if (count < 2) return { sd: NaN, lower: NaN, upper: NaN };
  const rank = estimate === undefined ? count : countBelow(sorted, estimate) + countAtMost(sorted, estimate);
  const bias = normalQuantile((rank + 1) / (2 * count + 2));
  const [lower, upper] = [-1, 1].map((sign) => {
    const position = (count + 1) * normalCdf(2 * bias + sign * normalCritical(level));
    return quantileOfSorted(sorted, Math.max(0, Math.min(1, (position - 1) / (count - 1))));
  });
  return { sd: standardDeviation(sorted), lower, upper };
}
