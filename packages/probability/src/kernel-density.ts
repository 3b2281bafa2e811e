import { argsort, countAtMost, countBelow, sum, take } from "@estimand/core-linalg";
import { quantileOfSorted, sortedCopy, standardDeviation } from "./descriptive";
import { LOG_SQRT_TWO_PI } from "./distributions/normal";

/** The normal kernel is under 1e-16 of its peak beyond this many bandwidths. */
const REACH = 8.6;

/** The spread in a rule of thumb for a bandwidth, which a long tail does not inflate. */
export function robustSpread(sd: number, quartileRange: number): number {
  return Math.min(sd, quartileRange / 1.34) || sd;
}

/** Silverman's (1986) rule for a normal kernel, as R's `bw.nrd0`. It is 0 for constant values. */
export function silvermanBandwidth(values: ArrayLike<number>): number {
  const sorted = sortedCopy(values);
  const quartileRange = quantileOfSorted(sorted, 0.75) - quantileOfSorted(sorted, 0.25);
  return 0.9 * robustSpread(standardDeviation(sorted), quartileRange) * sorted.length ** -0.2;
}

/** The normal-kernel density estimate. Weights are normalised to sum to 1. */
export function kernelDensity(values: Float64Array, bandwidth: number, weights?: Float64Array): (x: number) => number {
  const order = argsort(values);
  const sorted = take(values, order);
  const masses = weights ? take(weights, order) : sorted.map(() => 1);
  const scale = Math.exp(-LOG_SQRT_TWO_PI) / (bandwidth * sum(masses));
  return (x) => {
    let total = 0;
    for (
      let i = countBelow(sorted, x - REACH * bandwidth), end = countAtMost(sorted, x + REACH * bandwidth);
      i < end;
      i++
    ) {
      const z = (x - sorted[i]) / bandwidth;
      total += masses[i] * Math.exp(-0.5 * z * z);
    }
    return scale * total;
  };
}
