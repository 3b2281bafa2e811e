export function sum(values: ArrayLike<number>): number {
  let total = 0;
  // A loop that has met many kinds of array is several times slower, so the usual kind has its own.
  if (values instanceof Float64Array) for (let i = 0; i < values.length; i++) total += values[i];
  else for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function dot(a: ArrayLike<number>, b: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

/** target += factor × values */
export function addScaled(target: Float64Array, factor: number, values: ArrayLike<number>): Float64Array {
  for (let i = 0; i < target.length; i++) target[i] += factor * values[i];
  return target;
}

export function take(values: ArrayLike<number>, indices: ArrayLike<number>): Float64Array {
  const taken = new Float64Array(indices.length);
  for (let i = 0; i < indices.length; i++) taken[i] = values[indices[i]];
  return taken;
}

/** 0, 1, ..., length − 1. */
export function indexRange(length: number): Int32Array {
  const indices = new Int32Array(length);
  for (let i = 0; i < length; i++) indices[i] = i;
  return indices;
}

export function indicesWhere(length: number, holds: (index: number) => boolean): Int32Array {
  const indices = new Int32Array(length);
  let count = 0;
  for (let i = 0; i < length; i++) if (holds(i)) indices[count++] = i;
  return count === length ? indices : indices.slice(0, count);
}

/** Evenly spaced values, with both ends exact. */
export function linspace(from: number, to: number, count: number): Float64Array {
  return new Float64Array(count).map((_, i) => (i === count - 1 ? to : from + ((to - from) * i) / (count - 1)));
}

/** The least and the greatest value, ignoring NaN. */
export function extent(values: ArrayLike<number>): [number, number] {
  let least = Infinity;
  let greatest = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < least) least = values[i];
    if (values[i] > greatest) greatest = values[i];
  }
  return [least, greatest];
}

/** The first index of the greatest value. */
export function argmax(values: ArrayLike<number>): number {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (values[i] > values[best]) best = i;
  return best;
}

/** A plain array of zeros that is stored as float64 from the start, and so is never converted. */
export function zeroArray(length: number): number[] {
  const values = [0.5];
  values.length = length;
  return values.fill(0);
}

/** A plain array, as results hold them; several times faster than `Array.from` on long inputs. */
export function toArray(values: ArrayLike<number>): number[] {
  const copy = zeroArray(values.length);
  for (let i = 0; i < values.length; i++) copy[i] = values[i];
  return copy;
}
