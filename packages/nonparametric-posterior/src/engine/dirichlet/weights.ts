import { sum, type Clusters } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";

/** The posterior Dirichlet process, as weights on the real rows and then on pseudo-rows from its base measure. */
export interface WeightLaw {
  rows: number;
  /** How often each row was observed. */
  counts?: Float64Array;
  /** Rows with one code share a weight. */
  clusters?: Clusters;
  priorStrength: number;
  pseudoRows: number;
}

/** The weights' means. They sum to n + α. */
export function meanWeights({ rows, counts, priorStrength, pseudoRows }: WeightLaw): Float64Array {
  const weights = new Float64Array(rows + pseudoRows).fill(1).fill(priorStrength / pseudoRows, rows);
  if (counts) weights.set(counts);
  return weights;
}

/** Returns the sum. On its own, the loop is small enough for the engine to inline the generator. */
function fillExponential(out: Float64Array, count: number, random: Random): number {
  let total = 0;
  for (let i = 0; i < count; i++) total += out[i] = random.exponential();
  return total;
}

/** Draws Dirichlet(1, ..., 1, α/m, ..., α/m) weights, scaled to sum to n + α. Each draw overwrites the last. */
export function weightSampler(law: WeightLaw): (random: Random) => Float64Array {
  const { rows, counts, clusters, priorStrength, pseudoRows } = law;
  const weights = meanWeights(law);
  const mass = sum(weights);
  const shared = new Float64Array(clusters?.count ?? 0);
  return (random) => {
    let total = 0;
    if (clusters) {
      for (let g = 0; g < shared.length; g++) shared[g] = random.exponential();
      for (let i = 0; i < rows; i++) total += weights[i] = shared[clusters.codes[i]] * (counts ? counts[i] : 1);
    } else if (counts) for (let i = 0; i < rows; i++) total += weights[i] = random.gamma(counts[i]);
    else total = fillExponential(weights, rows, random);
    for (let i = rows; i < weights.length; i++) total += weights[i] = random.gamma(priorStrength / pseudoRows);
    const scale = mass / total;
    for (let i = 0; i < weights.length; i++) weights[i] *= scale;
    return weights;
  };
}
