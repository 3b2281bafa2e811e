import { argsort, indicesWhere, take } from "@estimand/core-linalg";

/** The places of the p-values that are defined, smallest first. */
function ascending(pValues: readonly number[]): Int32Array {
  const defined = indicesWhere(pValues.length, (i) => !Number.isNaN(pValues[i]));
  return argsort(take(pValues, defined)).map((k) => defined[k]);
}

/** Holm's (1979) step-down adjustment, among the p-values that are defined. */
export function holm(pValues: readonly number[]): number[] {
  const [order, adjusted] = [ascending(pValues), pValues.slice()];
  let highest = 0;
  order.forEach(
    (i, rank) => (adjusted[i] = highest = Math.max(highest, Math.min(1, (order.length - rank) * pValues[i]))),
  );
  return adjusted;
}

/** Benjamini and Hochberg's (1995) step-up adjustment for the false discovery rate, among those that are defined. */
export function benjaminiHochberg(pValues: readonly number[]): number[] {
  const [order, adjusted] = [ascending(pValues), pValues.slice()];
  for (let rank = order.length, lowest = 1; rank > 0; rank--) {
    const i = order[rank - 1];
    adjusted[i] = lowest = Math.min(lowest, (order.length * pValues[i]) / rank);
  }
  return adjusted;
}
