import { argsort, take } from "@estimand/core-linalg";
import type { FollowUp } from "../risk-sets/risk-sets";

/** One entry for each distinct time at which someone had the event or was censored. */
export interface LifeTable {
  time: number[];
  atRisk: number[];
  events: number[];
  censored: number[];
}

/** `rows` are those of one group, by ascending time. */
export function lifeTable({ start, time, status }: FollowUp, rows: Int32Array, weights?: Float64Array): LifeTable {
  const table: LifeTable = { time: [], atRisk: [], events: [], censored: [] };
  const byStart = start ? argsort(take(start, rows)).map((k) => rows[k]) : rows;
  let atRisk = 0;
  let members = 0;
  // Backwards, so that without delayed entry the risk set is only ever added to.
  for (let k = rows.length - 1, leaving = k; k >= 0;) {
    const now = time[rows[k]];
    for (; start && leaving >= 0 && start[byStart[leaving]] >= now; leaving--) {
      atRisk = --members === 0 ? 0 : atRisk - (weights ? weights[byStart[leaving]] : 1);
    }
    let [events, censored] = [0, 0];
    for (; k >= 0 && time[rows[k]] === now; k--, members++) {
      const weight = weights ? weights[rows[k]] : 1;
      if (status[rows[k]]) events += weight;
      else censored += weight;
    }
    table.time.push(now);
    table.atRisk.push((atRisk += events + censored));
    table.events.push(events);
    table.censored.push(censored);
  }
  for (const column of Object.values(table)) column.reverse();
  return table;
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
  const result: ProductLimit = { ...table, survival: [], logStdError: [], hazard: [], hazardStdError: [] };
  let [survival, logVariance, hazard, hazardVariance] = [1, 0, 0, 0];
  table.events.forEach((events, k) => {
    const atRisk = table.atRisk[k];
    result.survival.push((survival *= 1 - events / atRisk));
    result.logStdError.push(Math.sqrt((logVariance += events / (atRisk * (atRisk - events)))));
    result.hazard.push((hazard += events / atRisk));
    result.hazardStdError.push(Math.sqrt((hazardVariance += events / (atRisk * atRisk))));
  });
  return result;
}
