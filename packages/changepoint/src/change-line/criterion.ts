import type { Criterion } from "../engine/plane/search";
import { equalCountSlices } from "../engine/plane/slices";
import { standardised } from "./groups";

export interface Outcome {
  y: Float64Array;
  equalVariances: boolean;
  slices: number;
}

/** A side whose variance is under this share of the whole holds tied outcomes, and its likelihood is unbounded. */
const LEAST_VARIANCE = 1e-11;

/**
 * Wei and Kosorok (2013, eq. 5) for a standardised outcome, from the count, sum and sum of squares of one side.
 * It is −∞ where it cannot exceed `floor`, which most cuts show without a logarithm.
 */
export function splitRatio(
  n: number,
  count: number,
  total: number,
  squares: number,
  equalVariances: boolean,
  floor: number,
): number {
  const rest = n - count;
  const first = squares - (total * total) / count;
  const second = n - squares - (total * total) / rest;
  if (equalVariances) return first + second > LEAST_VARIANCE * n ? -n * Math.log((first + second) / n) : -Infinity;
  if (first <= LEAST_VARIANCE * n || second <= LEAST_VARIANCE * n) return -Infinity;
  if (count * logAtMost(count / first) + rest * logAtMost(rest / second) < floor) return -Infinity;
  return -count * Math.log(first / count) - rest * Math.log(second / rest);
}

/** A Padé approximant that is never below ln x. */
function logAtMost(x: number): number {
  return ((x - 1) * (x + 5)) / (4 * x + 2);
}

export function normalCriterion({ y, equalVariances, slices }: Outcome): Criterion {
  const z = standardised(y);
  const n = z.length;
  return {
    best({ order, isCut, minGroup }, _, profile) {
      let bestCut = 0;
      let bestValue = -Infinity;
      let total = 0;
      let squares = 0;
      for (let cut = 1; cut <= n - minGroup; cut++) {
        const value = z[order[cut - 1]];
        total += value;
        squares += value * value;
        if (!isCut[cut]) continue;
        const ratio = splitRatio(n, cut, total, squares, equalVariances, profile ? -Infinity : bestValue);
        if (profile) profile[cut] = ratio;
        if (ratio > bestValue) {
          bestValue = ratio;
          bestCut = cut;
        }
      }
      return { cut: bestCut, value: bestValue };
    },
    slices: () => equalCountSlices(y, slices),
    signals: equalVariances ? [z] : [z, z.map(Math.abs)],
  };
}
