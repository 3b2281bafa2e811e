import { countAtMost, countBelow } from "@estimand/core-linalg";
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
  const [first, last] = [from < to ? countBelow(time, from) : countAtMost(time, to), countAtMost(time, to)];
  const most = 2 * (last - first) + 2;
  const splits = { at: new Float64Array(most), rows: new Int32Array(most), events: new Int32Array(most) };
  let [count, events] = [0, 0];
  const add = (at: number, rows: number): void => {
    if (count > 0 && splits.at[count - 1] === at && splits.events[count - 1] === events) return;
    splits.at[count] = at;
    splits.rows[count] = rows;
    splits.events[count++] = events;
  };
  for (let i = 0; i < first; i++) events += status[i];
  add(from, first);
  for (let i = first, next = first; i < last; i = next) {
    let tied = 0;
    for (; next < last && time[next] === time[i]; next++) tied += status[next];
    if (tied > 0 || withCensored) add(time[i], i);
    events += tied;
    if (tied > 0) add(time[i], next);
  }
  add(to, last);
  return {
    at: splits.at.subarray(0, count),
    rows: splits.rows.subarray(0, count),
    events: splits.events.subarray(0, count),
  };
}

/** Whether any events at the very time of split k fall in the earlier piece. */
export function keepsOwnEvents({ at }: Splits, k: number): boolean {
  return at[k + 1] !== at[k];
}
