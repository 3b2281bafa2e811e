import { NO_INTERVAL, type Interval } from "./intervals";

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
  const [lower, upper] = [1, -1].map((sign) => {
    const heap = leastHeap(draws, sign, Math.floor(position) + 2);
    const [inner, outer] = [heap[0], Math.max(heap[1], heap[2])];
    return (
      sign * (share === 0 || inner === outer || !Number.isFinite(outer) ? outer : (1 - share) * outer + share * inner)
    );
  });
  return { lower, upper };
}

/** One number from each replicate. */
export function drawsOf<Replicate>(replicates: readonly Replicate[], pick: (one: Replicate) => number): Float64Array {
  const draws = new Float64Array(replicates.length);
  for (let b = 0; b < draws.length; b++) draws[b] = pick(replicates[b]);
  return draws;
}

/** The interval at each position of draws that are vectors. */
export function percentileBand(vectors: readonly (readonly number[])[], level: number): Interval[] {
  const draws = new Float64Array(vectors.length);
  return (vectors[0] ?? []).map((_, j) => {
    for (let b = 0; b < draws.length; b++) draws[b] = vectors[b][j];
    return percentileInterval(draws, level);
  });
}
