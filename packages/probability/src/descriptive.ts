import { argsort, dot, extent, sum } from "@estimand/core-linalg";

export function mean(values: ArrayLike<number>, weights?: ArrayLike<number>): number {
  return weights ? dot(values, weights) / sum(weights) : sum(values) / values.length;
}

/** With divisor n − 1, where weights count as frequencies. */
export function variance(values: ArrayLike<number>, weights?: ArrayLike<number>): number {
  const center = mean(values, weights);
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (weights ? weights[i] : 1) * (values[i] - center) ** 2;
  return squares / ((weights ? sum(weights) : values.length) - 1);
}

export function standardDeviation(values: ArrayLike<number>, weights?: ArrayLike<number>): number {
  return Math.sqrt(variance(values, weights));
}

export function sortedCopy(values: ArrayLike<number>): Float64Array {
  return new Float64Array(values).sort();
}

/** Type 7 of Hyndman and Fan (1996), the default of R and NumPy. */
export function quantileOfSorted(sorted: ArrayLike<number>, p: number): number {
  if (sorted.length === 0) return NaN;
  const position = p * (sorted.length - 1);
  const [below, above] = [sorted[Math.floor(position)], sorted[Math.ceil(position)]];
  const share = position - Math.floor(position);
  return below === above ? below : (1 - share) * below + share * above;
}

export function quantile(values: ArrayLike<number>, p: number): number {
  return quantileOfSorted(sortedCopy(values), p);
}

/** The 1-based rank of each value; ties share their mean rank. */
export function ranks(values: Float64Array): Float64Array {
  const order = argsort(values);
  const result = new Float64Array(values.length);
  for (let from = 0, to = 1; from < order.length; from = to++) {
    while (to < order.length && values[order[to]] === values[order[from]]) to++;
    for (let k = from; k < to; k++) result[order[k]] = (from + to + 1) / 2;
  }
  return result;
}

/** The round number (1, 2 or 5 times a power of ten) nearest to `rough`. */
export function roundStep(rough: number): number {
  const power = 10 ** Math.floor(Math.log10(rough));
  const ratio = rough / power;
  return power * (ratio < Math.SQRT2 ? 1 : ratio < Math.sqrt(10) ? 2 : ratio < Math.sqrt(50) ? 5 : 10);
}

/** Round values from `low` to `high`, about `count` of them. */
export function roundValues(low: number, high: number, count: number): number[] {
  if (!(high > low)) return [low];
  const step = roundStep((high - low) / count);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(14)));
}

/** A histogram of area 1 on round bins, about 2 n^(1/3) of them (Rice's rule). */
export function histogram(
  values: ArrayLike<number>,
  weights?: ArrayLike<number>,
): { edges: number[]; density: number[] } {
  const [low, high] = extent(values);
  const width = roundStep((high - low || 1) / Math.min(80, 2 * Math.cbrt(values.length)));
  const first = Math.floor(low / width + 1e-9);
  const bins = Math.max(1, Math.ceil(high / width - 1e-9) - first);
  const density = new Array<number>(bins).fill(0);
  const total = weights ? sum(weights) : values.length;
  for (let i = 0; i < values.length; i++) {
    const bin = Math.min(bins - 1, Math.floor(values[i] / width + 1e-9) - first);
    density[bin] += (weights ? weights[i] : 1) / (total * width);
  }
  return { edges: Array.from({ length: bins + 1 }, (_, i) => (first + i) * width), density };
}
