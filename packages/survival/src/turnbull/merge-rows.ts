import { CENSORED, INTERVAL, type Support } from "../engine/intervals/support";

/**
 * Without covariates, rows that are open at one end and share their place at the other are one row with their total
 * weight. Rows of a kind come out together, which the processor's branch prediction rewards. No row may be EXACT.
 */
export function mergeRows(support: Support, weights: Float64Array): { support: Support; weights: Float64Array } {
  const { starts, first, lower, upper, kind } = support;
  const n = weights.length;
  const m = support.time.length;
  const outliving = new Float64Array(m + 1);
  const ending = new Float64Array(m + 1);
  const merged = {
    first: new Int32Array(n),
    lower: new Int32Array(n),
    upper: new Int32Array(n),
    kind: new Uint8Array(n),
  };
  const totals = new Float64Array(n);
  let count = 0;
  const add = (start: number, from: number, to: number, weight: number): void => {
    merged.first[count] = start;
    merged.lower[count] = from;
    merged.upper[count] = to;
    merged.kind[count] = from < to ? INTERVAL : CENSORED;
    totals[count++] = weight;
  };
  for (let i = 0; i < n; i++) {
    if (kind[i] === CENSORED) outliving[lower[i]] += lower[i] > first[i] ? weights[i] : 0;
    else if (lower[i] === first[i]) ending[upper[i]] += weights[i];
    else add(first[i], lower[i], upper[i], weights[i]);
  }
  for (const sums of [ending, outliving]) {
    for (let s = 0; s + 1 < starts.length; s++)
      for (let k = starts[s] + 1; k <= starts[s + 1]; k++)
        if (sums[k] > 0) add(starts[s], sums === ending ? starts[s] : k, k, sums[k]);
  }
  return {
    support: {
      ...support,
      first: merged.first.subarray(0, count),
      lower: merged.lower.subarray(0, count),
      upper: merged.upper.subarray(0, count),
      kind: merged.kind.subarray(0, count),
    },
    weights: totals.subarray(0, count),
  };
}
