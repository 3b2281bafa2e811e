import type { Clusters } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";

/** The independent units behind weighted rows. */
export interface Units {
  weights: Float64Array;
  /** Whether a weight counts independent subjects, rather than scaling one. */
  areCounts: boolean;
  clusters?: Clusters;
}

/** The rows' weights in one replicate of the weighted bootstrap: each unit gets an exponential multiplier. None is 0, so the support never changes. */
export function perturbWeights({ weights, areCounts, clusters }: Units, random: Random): Float64Array {
  if (!clusters)
    return weights.map((weight) => (areCounts && weight !== 1 ? random.gamma(weight) : weight * random.exponential()));
  const multipliers = new Float64Array(clusters.count).map(() => random.exponential());
  return weights.map((weight, i) => weight * multipliers[clusters.codes[i]]);
}
