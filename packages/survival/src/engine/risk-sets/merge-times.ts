import { argsort } from "@estimand/core-linalg";

const TOLERANCE = Math.sqrt(Number.EPSILON);

/**
 * Makes times that differ by rounding alone equal, in place, by the rule of R's survival: a gap of under 1.5e-8, in
 * absolute terms or relative to the mean of the distinct times. `order` is their ascending order, and stays so.
 */
export function mergeNearTimes(times: Float64Array, order: Int32Array = argsort(times)): number {
  const sorted = new Float64Array(times.length);
  let total = 0;
  let distinct = 0;
  for (let k = 0; k < order.length; k++) {
    sorted[k] = times[order[k]];
    if (k > 0 && sorted[k] === sorted[k - 1]) continue;
    total += Math.abs(sorted[k]);
    distinct++;
  }
  const widestGap = TOLERANCE * Math.max(1, total / distinct);
  let moved = 0;
  for (let k = 1, first = sorted[0]; k < order.length; k++) {
    if (sorted[k] - sorted[k - 1] > widestGap) first = sorted[k];
    else if (sorted[k] !== first) {
      times[order[k]] = first;
      moved++;
    }
  }
  return moved;
}
