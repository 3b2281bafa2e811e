import { countBelow } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { sortSample, type Picked, type Sample } from "./sample";

/**
 * The conditional bootstrap of Davison and Hinkley (1997, section 3.5). A censored subject keeps its censoring time, and
 * any other draws one beyond its event from the Kaplan-Meier estimate of censoring. `order` gives each new row's subject.
 */
export function redrawer({ time, status }: Sample): (eventTime: (subject: number) => number, random: Random) => Picked {
  const n = time.length;
  const censoringHazard = new Float64Array(n);
  const tiesFrom = new Int32Array(n);
  for (let i = 0, total = 0; i < n; i++) {
    censoringHazard[i] = total += status[i] ? 0 : -Math.log1p(-1 / (n - i));
    tiesFrom[i] = i > 0 && time[i] === time[i - 1] ? tiesFrom[i - 1] : i;
  }
  const isCensored = status.includes(0);
  const censoringTime = (i: number, random: Random): number => {
    if (!status[i]) return time[i];
    if (!isCensored) return Infinity;
    const passed = tiesFrom[i] > 0 ? censoringHazard[tiesFrom[i] - 1] : 0;
    const next = countBelow(censoringHazard, passed + random.exponential());
    return next < n ? time[next] : Infinity;
  };
  return (eventTime, random) => {
    const observed = new Float64Array(n);
    const seen = new Uint8Array(n);
    for (let i = 0; i < n; i++) {
      const event = eventTime(i);
      const end = Math.min(event, censoringTime(i, random));
      // A fitted hazard can fall to 0 for good, and then follow-up has to end somewhere.
      observed[i] = end < Infinity ? end : time[n - 1];
      seen[i] = Number(observed[i] === event);
    }
    return sortSample(observed, seen);
  };
}
