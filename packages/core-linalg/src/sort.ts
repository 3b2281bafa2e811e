import { indexRange } from "./vector";

const DIGIT_BITS = 11;
const DIGIT_MASK = (1 << DIGIT_BITS) - 1;
const SHORT_RUN = 48;
const RADIX_FROM = 256;

/** The stable ascending order of values without NaN, in linear time: `values[order[0]]` is the least. */
export function argsort(values: Float64Array): Int32Array {
  const n = values.length;
  const order = indexRange(n);
  if (n < RADIX_FROM) return sortByComparison(order, values);

  const words = new Int32Array(values.buffer, values.byteOffset, 2 * n);
  const keys = new Int32Array(n);
  for (let i = 0; i < n; i++) {
    const high = values[i] === 0 ? 0 : words[2 * i + 1];
    keys[i] = high ^ ((high >> 31) | 0x80000000);
  }
  radixSort(keys, order);

  // The high words settle most of the order; the low words only break their ties.
  for (let from = 0, to = 1; from < n; from = to++) {
    while (to < n && keys[to] === keys[from]) to++;
    if (to - from < 2) continue;
    if (to - from <= SHORT_RUN) insertionSort(order, values, from, to);
    else {
      const run = order.subarray(from, to);
      radixSort(
        run.map((i) => words[2 * i] ^ (values[i] < 0 ? -1 : 0)),
        run,
      );
    }
  }
  return order;
}

function sortByComparison(order: Int32Array, values: Float64Array): Int32Array {
  const n = order.length;
  for (let from = 0; from < n; from += SHORT_RUN) insertionSort(order, values, from, Math.min(n, from + SHORT_RUN));
  if (n <= SHORT_RUN) return order;
  // A merge sort of our own, since the built-in one pays for a call at every comparison.
  let [runs, merged]: Int32Array[] = [order, order.slice()];
  for (let width = SHORT_RUN; width < n; width *= 2) {
    for (let from = 0; from < n; from += 2 * width)
      merge(runs, merged, values, from, Math.min(n, from + width), Math.min(n, from + 2 * width));
    [runs, merged] = [merged, runs];
  }
  if (runs !== order) order.set(runs);
  return order;
}

function merge(
  runs: Int32Array,
  out: Int32Array,
  values: Float64Array,
  from: number,
  middle: number,
  to: number,
): void {
  for (let at = from, left = from, right = middle; at < to; at++) {
    const takesLeft = right === to || (left < middle && values[runs[left]] <= values[runs[right]]);
    out[at] = runs[takesLeft ? left++ : right++];
  }
}

function insertionSort(order: Int32Array, values: Float64Array, from: number, to: number): void {
  for (let i = from + 1; i < to; i++) {
    const moving = order[i];
    let j = i;
    for (; j > from && values[order[j - 1]] > values[moving]; j--) order[j] = order[j - 1];
    order[j] = moving;
  }
}

/** Sorts `keys` as unsigned integers, and `order` along with them. */
function radixSort(keys: Int32Array, order: Int32Array): void {
  const n = keys.length;
  if (keys.every((key) => key === keys[0])) return;
  let [fromKeys, fromOrder] = [keys, order];
  let toKeys: Int32Array = new Int32Array(n);
  let toOrder: Int32Array = new Int32Array(n);
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    const next = new Int32Array(DIGIT_MASK + 2);
    for (let i = 0; i < n; i++) next[((fromKeys[i] >>> shift) & DIGIT_MASK) + 1]++;
    for (let digit = 0; digit <= DIGIT_MASK; digit++) next[digit + 1] += next[digit];
    for (let i = 0; i < n; i++) {
      const at = next[(fromKeys[i] >>> shift) & DIGIT_MASK]++;
      toKeys[at] = fromKeys[i];
      toOrder[at] = fromOrder[i];
    }
    [fromKeys, toKeys, fromOrder, toOrder] = [toKeys, fromKeys, toOrder, fromOrder];
  }
  keys.set(fromKeys);
  order.set(fromOrder);
}

export interface Grouping {
  /** Row indices, one group after another. */
  order: Int32Array;
  /** Group g is `order[starts[g]]` up to `order[starts[g + 1]]`. */
  starts: Int32Array;
}

/** Gathers rows by their code in 0..count − 1. Inside a group they keep the order of `rows`. */
export function groupRows(
  codes: ArrayLike<number>,
  count: number,
  rows: Int32Array = indexRange(codes.length),
): Grouping {
  const starts = new Int32Array(count + 1);
  for (let i = 0; i < rows.length; i++) starts[codes[rows[i]] + 1]++;
  for (let g = 0; g < count; g++) starts[g + 1] += starts[g];
  const next = starts.slice();
  const order = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) order[next[codes[rows[i]]]++] = rows[i];
  return { order, starts };
}

/** How many of the ascending values are at most `x`. */
export function countAtMost(sorted: ArrayLike<number>, x: number): number {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= x) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** How many of the ascending values are below `x`. */
export function countBelow(sorted: ArrayLike<number>, x: number): number {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < x) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The distinct values in ascending order, each with its total weight (by default, its count). */
export function tally(values: Float64Array, weights?: Float64Array): { values: Float64Array; weights: Float64Array } {
  const distinct = new Float64Array(values.length);
  const totals = new Float64Array(values.length);
  let count = 0;
  for (const i of argsort(values)) {
    if (count === 0 || values[i] !== distinct[count - 1]) distinct[count++] = values[i];
    totals[count - 1] += weights ? weights[i] : 1;
  }
  return { values: distinct.slice(0, count), weights: totals.slice(0, count) };
}
