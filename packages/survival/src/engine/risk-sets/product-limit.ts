import { argsort, take, toArray, zeroArray } from "@estimand/core-linalg";
import type { FollowUp } from "./risk-sets";

/** One entry for each distinct time at which someone had the event or was censored. */
export interface LifeTable {
  time: number[];
  atRisk: number[];
  events: number[];
  censored: number[];
}

/** `rows` are those of one group, by ascending time. */
export function lifeTable({ start, time, status }: FollowUp, rows: Int32Array, weights?: Float64Array): LifeTable {
  const [times, risked, died, lost] = [0, 0, 0, 0].map(() => new Float64Array(rows.length));
  let first = rows.length;
  const byStart = start ? argsort(take(start, rows)).map((k) => rows[k]) : rows;
  let atRisk = 0;
  let members = 0;
  // Backwards, so that without delayed entry the risk set is only ever added to.
  for (let k = rows.length - 1, leaving = k; k >= 0;) {
    const now = time[rows[k]];
    for (; start && leaving >= 0 && start[byStart[leaving]] >= now; leaving--) {
      atRisk = --members === 0 ? 0 : atRisk - (weights ? weights[byStart[leaving]] : 1);
    }
    let events = 0;
    let censored = 0;
    for (; k >= 0 && time[rows[k]] === now; k--, members++) {
      const weight = weights ? weights[rows[k]] : 1;
      if (status[rows[k]]) events += weight;
      else censored += weight;
    }
    times[--first] = now;
    risked[first] = atRisk += events + censored;
    died[first] = events;
    lost[first] = censored;
  }
  const filled = (values: Float64Array): number[] => toArray(values.subarray(first));
  return { time: filled(times), atRisk: filled(risked), events: filled(died), censored: filled(lost) };
}

export interface ProductLimit extends LifeTable {
  survival: number[];
  /** Greenwood's standard error of ln S. */
  logStdError: number[];
  /** The Nelson-Aalen estimate. */
  hazard: number[];
  hazardStdError: number[];
}

export function productLimit(table: LifeTable): ProductLimit {
  const [survival, logStdError, hazard, hazardStdError] = [0, 0, 0, 0].map(() => zeroArray(table.time.length));
  for (let k = 0, product = 1, logVariance = 0, total = 0, hazardVariance = 0; k < survival.length; k++) {
    const events = table.events[k];
    const atRisk = table.atRisk[k];
    survival[k] = product *= 1 - events / atRisk;
    logStdError[k] = Math.sqrt((logVariance += events / (atRisk * (atRisk - events))));
    hazard[k] = total += events / atRisk;
    hazardStdError[k] = Math.sqrt((hazardVariance += events / (atRisk * atRisk)));
  }
  return { ...table, survival, logStdError, hazard, hazardStdError };
}
