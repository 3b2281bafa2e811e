import { argsort } from "@estimand/core-linalg";

/** A marker sorted once. Resamples and imputations change only who counts at each rank. */
export interface Ranking {
  /** The distinct values, ascending. */
  values: Float64Array;
  /** The rows in ascending order, and for each of them in that order its index into `values`. */
  order: Int32Array;
  ranks: Int32Array;
}

/** How many cases and controls (or how much of their mass) lie at each of a marker's ascending values. */
export interface Tally {
  cases: Float64Array;
  controls: Float64Array;
}

export function rankMarker(marker: Float64Array): Ranking {
  const order = argsort(marker);
  const values = new Float64Array(marker.length);
  // A loop that only gathers lets the processor overlap its cache misses.
  for (let k = 0; k < order.length; k++) values[k] = marker[order[k]];
  const ranks = new Int32Array(marker.length);
  let top = 0;
  for (let k = 0; k < order.length; k++) {
    if (values[k] !== values[top]) values[++top] = values[k];
    ranks[k] = top;
  }
  return { values: values.subarray(0, top + 1), order, ranks };
}

export function emptyTally(size: number): Tally {
  return { cases: new Float64Array(size), controls: new Float64Array(size) };
}

export function tallyClasses({ values, order, ranks }: Ranking, isCase: ArrayLike<number>): Tally {
  const { cases, controls } = emptyTally(values.length);
  // As bytes, a million labels stay in the cache while they are read out of order.
  const labels = new Uint8Array(isCase);
  for (let k = 0; k < order.length; k++) {
    const label = labels[order[k]];
    cases[ranks[k]] += label;
    controls[ranks[k]] += 1 - label;
  }
  return { cases, controls };
}

export function tallyScores(scores: Float64Array, isCase: ArrayLike<number>): Tally {
  return tallyClasses(rankMarker(scores), isCase);
}

/** The chance that a case lies above a control, with a tie counting half. */
export function aucOf({ cases, controls }: Tally): number {
  let wins = 0;
  let below = 0;
  let caseCount = 0;
  for (let k = 0; k < cases.length; k++) {
    wins += cases[k] * (below + 0.5 * controls[k]);
    below += controls[k];
    caseCount += cases[k];
  }
  return wins / (below * caseCount);
}
