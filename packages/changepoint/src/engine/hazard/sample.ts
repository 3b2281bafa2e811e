import { argsort, countAtMost, countBelow, take } from "@estimand/core-linalg";
import { quantileOfSorted } from "@estimand/probability";

/** Right-censored times, ascending. */
export interface Sample {
  time: Float64Array;
  status: Uint8Array;
}

/** Where a change is looked for. Equal ends stand for a change point known in advance. */
export type Window = [from: number, to: number];

/** Rows picked from others: `order` gives the source of each. */
export interface Picked extends Sample {
  order: Int32Array;
}

export function takeSample({ time, status }: Sample, order: Int32Array): Picked {
  const taken = new Uint8Array(order.length);
  for (let i = 0; i < order.length; i++) taken[i] = status[order[i]];
  return { time: take(time, order), status: taken, order };
}

export function sortSample(time: Float64Array, status: Uint8Array): Picked {
  return takeSample({ time, status }, argsort(time));
}

/** The 10% to 90% quantiles unless a window is asked for. It ends before the last time, where the likelihood is unbounded. */
export function windowFor(time: Float64Array, asked?: Window): Window {
  const last = time[time.length - 1];
  const positive = time.subarray(countAtMost(time, 0));
  const beforeLast = positive.subarray(0, countBelow(positive, last));
  if (asked) return [asked[0], asked[1] < last ? asked[1] : beforeLast[beforeLast.length - 1]];
  const pool = quantileOfSorted(positive, 0.9) < last ? positive : beforeLast;
  return [quantileOfSorted(pool, 0.1), quantileOfSorted(pool, 0.9)];
}

export function eventTimesIn({ time, status }: Sample, [from, to]: Window): number[] {
  const found: number[] = [];
  for (let i = countBelow(time, from); time[i] <= to; i++)
    if (status[i] && time[i] !== found[found.length - 1]) found.push(time[i]);
  return found;
}

/** The times that cut the events into `count` equal shares. */
export function eventQuantiles({ time, status }: Sample, count: number): number[] {
  const eventTimes = time.filter((_, i) => status[i] === 1);
  return Array.from({ length: count - 1 }, (_, k) => quantileOfSorted(eventTimes, (k + 1) / count));
}
