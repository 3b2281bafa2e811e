import { countAtMost, countBelow, sum } from "@estimand/core-linalg";
import type { Sample, Window } from "./sample";

/** Ascending places for a jump. An event time comes twice: with its events in the later piece, then in the earlier. */
export interface Splits {
  at: Float64Array;
  /** How many of the sorted rows end in the earlier piece. */
  rows: Int32Array;
  /** The events among them. */
  events: Int32Array;
}

/**
 * The likelihood is convex between observed times, so its supremum is at an end of the window or a one-sided limit at
 * one of them (Williams 2011, chapter 3). Without covariates the censored times can be passed over too.
 */
export function splitsIn({ time, status }: Sample, [from, to]: Window, withCensored: boolean): Splits {
  // A known change point keeps its own events in the earlier piece, as `survSplit` does.
  const first = from < to ? countBelow(time, from) : countAtMost(time, to);
  const last = countAtMost(time, to);
  const most = 2 * (last - first) + 2;
  const at = new Float64Array(most);
  const rows = new Int32Array(most);
  const events = new Int32Array(most);
  let count = 0;
  let seen = sum(status.subarray(0, first));
  const add = (place: number, ended: number): void => {
    if (count > 0 && at[count - 1] === place && events[count - 1] === seen) return;
    at[count] = place;
    rows[count] = ended;
    events[count++] = seen;
  };
  add(from, first);
  for (let i = first, next = first; i < last; i = next) {
    let tied = 0;
    for (; next < last && time[next] === time[i]; next++) tied += status[next];
    if (tied > 0 || withCensored) add(time[i], i);
    seen += tied;
    if (tied > 0) add(time[i], next);
  }
  add(to, last);
  return { at: at.subarray(0, count), rows: rows.subarray(0, count), events: events.subarray(0, count) };
}

/** Whether any events at the very time of split k fall in the earlier piece. */
export function keepsOwnEvents({ at }: Splits, k: number): boolean {
  return at[k + 1] !== at[k];
}
