import { indexRange, indicesWhere, type Grouping } from "@estimand/core-linalg";
import { sample, type Random } from "./random";

/** Row indices drawn with replacement. */
export function resampleCases(n: number, random: Random): Int32Array {
  const rows = new Int32Array(n);
  for (let i = 0; i < n; i++) rows[i] = random.integer(n);
  return rows;
}

/** Row indices drawn with replacement inside each stratum; position i holds a row of the same stratum as row i. */
export function resampleStrata({ order, starts }: Grouping, random: Random): Int32Array {
  const rows = new Int32Array(order.length);
  for (let g = 0; g + 1 < starts.length; g++) {
    const size = starts[g + 1] - starts[g];
    for (let k = starts[g]; k < starts[g + 1]; k++) rows[order[k]] = order[starts[g] + random.integer(size)];
  }
  return rows;
}

/** Whole clusters drawn with replacement. `cluster` numbers the draws, so one drawn twice counts as two. */
export function resampleClusters(
  { order, starts }: Grouping,
  random: Random,
): { rows: Int32Array; cluster: Int32Array } {
  const drawn = resampleCases(starts.length - 1, random);
  const rows = new Int32Array(drawn.reduce((total, g) => total + starts[g + 1] - starts[g], 0));
  const cluster = new Int32Array(rows.length);
  let at = 0;
  drawn.forEach((g, draw) => {
    rows.set(order.subarray(starts[g], starts[g + 1]), at);
    cluster.fill(draw, at, (at += starts[g + 1] - starts[g]));
  });
  return { rows, cluster };
}

/** How often each of n rows was drawn: a resample as weights, which spares sorting again. */
export function resampleCounts(rows: Int32Array, n: number): Float64Array {
  const counts = new Float64Array(n);
  for (let i = 0; i < rows.length; i++) counts[rows[i]]++;
  return counts;
}

/** Independent weights of mean 1; normalised, they are the Bayesian bootstrap's (Rubin 1981). */
export function exponentialWeights(n: number, random: Random): Float64Array {
  return sample(n, () => random.exponential());
}

/** A random order of the rows; with `strata`, rows trade places only inside their stratum. */
export function permutation(n: number, random: Random, strata?: Grouping): Int32Array {
  if (!strata) return random.shuffle(indexRange(n));
  const { order, starts } = strata;
  const shuffled = order.slice();
  for (let g = 0; g + 1 < starts.length; g++) random.shuffle(shuffled.subarray(starts[g], starts[g + 1]));
  const rows = new Int32Array(n);
  for (let k = 0; k < n; k++) rows[order[k]] = shuffled[k];
  return rows;
}

/** A fold in 0..folds − 1 for each row, with sizes as equal as they can be. */
export function assignFolds(n: number, folds: number, random: Random): Int32Array {
  return permutation(n, random).map((position) => position % folds);
}

/** The rows outside a fold, to learn from, and those inside it. */
export function splitFold(folds: Int32Array, fold: number): { training: Int32Array; heldOut: Int32Array } {
  return {
    training: indicesWhere(folds.length, (i) => folds[i] !== fold),
    heldOut: indicesWhere(folds.length, (i) => folds[i] === fold),
  };
}
