import { countAtMost, groupRows, take } from "@estimand/core-linalg";

/** A row is at risk at t when start < t ≤ time. */
export interface FollowUp {
  start?: Float64Array;
  time: Float64Array;
  status: Uint8Array;
  /** The rows by ascending time. */
  order: Int32Array;
}

/**
 * Who is at risk when. Rows are renumbered by stratum and time, and the distinct event times of all strata are numbered
 * in one run, so that any sum over a risk set is one backward sweep.
 */
export interface RiskSets {
  /** The original index of each sorted row. */
  order: Int32Array;
  time: Float64Array;
  status: Uint8Array;
  /** Stratum s has the rows from `stratumRows[s]` and the event times from `stratumTimes[s]`, up to those of s + 1. */
  stratumRows: Int32Array;
  stratumTimes: Int32Array;
  eventTimes: Float64Array;
  /** The first row whose time is this event time. */
  firstRow: Int32Array;
  /** A row is at risk at the event times numbered from `entry` up to, but without, `exit`. Its event is at `exit − 1`. */
  entry: Int32Array;
  exit: Int32Array;
  /** Under delayed entry, the rows grouped by `entry`, leaving out those at risk from the first. */
  entrants?: { order: Int32Array; starts: Int32Array };
}

export function buildRiskSets(followUp: FollowUp, strata?: { codes: Int32Array; count: number }): RiskSets {
  const n = followUp.time.length;
  const { order, starts: stratumRows } =
    strata && strata.count > 1
      ? groupRows(strata.codes, strata.count, followUp.order)
      : { order: followUp.order, starts: Int32Array.of(0, n) };
  const time = take(followUp.time, order);
  const status = new Uint8Array(n);
  for (let i = 0; i < n; i++) status[i] = followUp.status[order[i]];

  const stratumTimes = new Int32Array(stratumRows.length);
  const eventTimes = new Float64Array(n);
  const firstRow = new Int32Array(n);
  const entry = new Int32Array(n);
  const exit = new Int32Array(n);
  const delayed: number[] = [];
  let count = 0;
  for (let s = 0; s + 1 < stratumRows.length; s++) {
    const end = stratumRows[s + 1];
    for (let from = stratumRows[s], to = from; from < end; from = to) {
      let events = 0;
      for (; to < end && time[to] === time[from]; to++) events += status[to];
      if (events > 0) {
        eventTimes[count] = time[from];
        firstRow[count++] = from;
      }
      for (let i = from; i < to; i++) exit[i] = count;
    }
    stratumTimes[s + 1] = count;
    if (s > 0) entry.fill(stratumTimes[s], stratumRows[s], end);
    if (!followUp.start) continue;
    const times = eventTimes.subarray(stratumTimes[s], count);
    for (let i = stratumRows[s]; i < end; i++) {
      entry[i] += countAtMost(times, followUp.start[order[i]]);
      if (entry[i] > stratumTimes[s] && entry[i] < exit[i]) delayed.push(i);
    }
  }
  const entrants = delayed.length > 0 ? groupRows(entry, count + 1, new Int32Array(delayed)) : undefined;
  return {
    order,
    time,
    status,
    stratumRows,
    stratumTimes,
    eventTimes: eventTimes.subarray(0, count),
    firstRow: firstRow.subarray(0, count),
    entry,
    exit,
    entrants,
  };
}

/** The sorted rows' weights where they have an event, and 0 elsewhere. */
export function eventWeightsOf({ status }: RiskSets, weights: Float64Array): Float64Array {
  const eventWeights = new Float64Array(weights.length);
  for (let i = 0; i < weights.length; i++) eventWeights[i] = weights[i] * status[i];
  return eventWeights;
}
