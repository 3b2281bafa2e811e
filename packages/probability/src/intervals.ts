import { countAtMost, countBelow } from "@estimand/core-linalg";
import { quantileOfSorted, sortedCopy, standardDeviation } from "./descriptive";
import { normalCdf, normalCritical, normalQuantile } from "./distributions/normal";

export interface Interval {
  lower: number;
  upper: number;
}

export const NO_INTERVAL: Interval = { lower: NaN, upper: NaN };

/** Wilson's (1927) interval for a share of `count` trials, which keeps a width when the share is 0 or 1. */
export function wilsonInterval(share: number, count: number, critical: number): Interval {
  const shrink = (critical * critical) / count;
  const center = (share + shrink / 2) / (1 + shrink);
  const margin = Math.sqrt(shrink * (share * (1 - share) + shrink / 4)) / (1 + shrink);
  return { lower: share === 0 ? 0 : center - margin, upper: share === 1 ? 1 : center + margin };
}

/** The `count` least of sign × values, as a heap with the greatest of them on top. */
function leastHeap(values: Float64Array, sign: number, count: number): Float64Array {
  const heap = new Float64Array(count + 1).fill(Infinity);
  heap[count] = -Infinity;
  for (let i = 0; i < values.length; i++) {
    const value = sign * values[i];
    if (value >= heap[0]) continue;
    let at = 0;
    for (let child = 1; child < count; child = 2 * at + 1) {
      if (heap[child + 1] > heap[child]) child++;
      if (heap[child] <= value) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = value;
  }
  return heap;
}

/**
 * The equal-tailed interval of draws without NaN, by quantiles of type 7. It looks at the tails alone: sorting the
 * draws at each point of a band would take longer than the bootstrap that made them.
 */
export function percentileInterval(draws: Float64Array, level: number): Interval {
  if (draws.length < 2) return NO_INTERVAL;
  const position = ((1 - level) / 2) * (draws.length - 1);
  const share = position % 1;
  const tail = (sign: number): number => {
    const heap = leastHeap(draws, sign, Math.floor(position) + 2);
    const inner = heap[0];
    const outer = Math.max(heap[1], heap[2]);
    const isExact = share === 0 || inner === outer || !Number.isFinite(outer);
    return sign * (isExact ? outer : (1 - share) * outer + share * inner);
  };
  return { lower: tail(1), upper: tail(-1) };
}

/** One number from each replicate. */
export function drawsOf<Replicate>(replicates: readonly Replicate[], pick: (one: Replicate) => number): Float64Array {
  const draws = new Float64Array(replicates.length);
  for (let b = 0; b < draws.length; b++) draws[b] = pick(replicates[b]);
  return draws;
}

/** The interval at each position of draws that are vectors. */
export function percentileIntervals(vectors: readonly (readonly number[])[], level: number): Interval[] {
  const draws = new Float64Array(vectors.length);
  return (vectors[0] ?? []).map((_, j) => {
    for (let b = 0; b < draws.length; b++) draws[b] = vectors[b][j];
    return percentileInterval(draws, level);
  });
}

export interface Spread extends Interval {
  sd: number;
}

/**
 * Percentile limits at the (B + 1)p-th of B draws, which suits a few hundred. Given the `estimate`, they are
 * bias-corrected (Efron 1981), as is needed where a search exaggerates the estimate.
 */
export function percentileSpread(draws: number[], level: number, estimate?: number): Spread {
  const sorted = sortedCopy(draws);
  const count = sorted.length;
  if (count < 2) return { sd: NaN, ...NO_INTERVAL };
  const rank = estimate === undefined ? count : countBelow(sorted, estimate) + countAtMost(sorted, estimate);
  const bias = normalQuantile((rank + 1) / (2 * count + 2));
  const limit = (sign: number): number => {
    const position = (count + 1) * normalCdf(2 * bias + sign * normalCritical(level));
    return quantileOfSorted(sorted, Math.max(0, Math.min(1, (position - 1) / (count - 1))));
  };
  return { sd: standardDeviation(sorted), lower: limit(-1), upper: limit(1) };
}
