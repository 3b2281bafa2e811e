import { dot, fromColumns, sum, toArray } from "@estimand/core-linalg";
import { bestShare, fitAdditive } from "../engine/bend/additive";
import { maximiseBend } from "../engine/bend/search";
import type { Change } from "../engine/hazard/inference";
import type { Sample, Window } from "../engine/hazard/sample";
import { slopeHazard, term } from "../engine/hazard/terms";

export interface SlopeSettings {
  /** The hazard at time 0; undefined where it is estimated. */
  intercept?: number;
  unit: number;
}

interface Lines {
  intercept: number;
  slopes: number[];
  logLik: number;
}

interface SlopeModel {
  atNull: Lines;
  /** `early` and `late` are the exposures of the two slopes. */
  fitAt(changePoint: number, early: number, late: number): Lines;
}

/** With no intercept the scale profiles out, which leaves the share of the expected events due to the later slope. */
function throughOrigin(eventTimes: Float64Array, area: number): SlopeModel {
  const events = eventTimes.length;
  const logLik = events * (Math.log(events / area) - 1) + sum(eventTimes.map(Math.log));
  const excess = new Float64Array(events);
  const logsBeyond = new Float64Array(events + 1);
  for (let count = 1; count <= events; count++)
    logsBeyond[count] = logsBeyond[count - 1] + Math.log(eventTimes[events - count]);
  let start = 0;
  return {
    atNull: { intercept: 0, slopes: [events / area], logLik },
    fitAt(changePoint, early, late) {
      const scale = early / (late * changePoint);
      let count = 0;
      for (let i = events - 1; i >= 0 && eventTimes[i] > changePoint; i--)
        excess[count++] = (eventTimes[i] - changePoint) * scale - 1;
      const { share, gain } = bestShare(excess, count, events - count, start);
      start = share;
      const flat = events * Math.log(area / early) + count * Math.log(changePoint) - logsBeyond[count];
      return {
        intercept: 0,
        slopes: [((1 - share) * events) / early, (share * events) / late],
        logLik: logLik + flat + gain,
      };
    },
  };
}

function withIntercept(eventTimes: Float64Array, area: number, exposure: number, known?: number): SlopeModel {
  const ones = eventTimes.map(() => 1);
  const fit = (columns: Float64Array[], exposures: number[], from: Omit<Lines, "logLik">): Lines => {
    if (known !== undefined) {
      const { parameters, objective } = fitAdditive(fromColumns(columns), known, exposures, from.slopes);
      return { intercept: known, slopes: toArray(parameters), logLik: objective - known * exposure };
    }
    const start = [from.intercept, ...from.slopes];
    const { parameters, objective } = fitAdditive(fromColumns([ones, ...columns]), 0, [exposure, ...exposures], start);
    return { intercept: parameters[0], slopes: toArray(parameters).slice(1), logLik: objective };
  };
  const half = eventTimes.length / 2;
  const atNull = fit([eventTimes], [area], { intercept: half / exposure, slopes: [half / area] });
  const pieces = [eventTimes.slice(), eventTimes.slice()];
  const unbent = { ...atNull, slopes: [atNull.slopes[0], atNull.slopes[0]] };
  let latest = unbent;
  return {
    atNull,
    fitAt(changePoint, early, late) {
      for (let i = 0; i < eventTimes.length; i++) {
        pieces[0][i] = Math.min(eventTimes[i], changePoint);
        pieces[1][i] = eventTimes[i] - pieces[0][i];
      }
      const isUsable = latest.intercept > 0 || latest.slopes[0] > 0;
      latest = fit(pieces, [early, late], isUsable ? latest : unbent);
      return latest;
    },
  };
}

export function searchSlope(sample: Sample, window: Window, { intercept, unit }: SlopeSettings): Change {
  const { time, status } = sample;
  const eventTimes = time.filter((_, i) => status[i] === 1);
  const area = dot(time, time) / 2;
  const model =
    intercept === 0 ? throughOrigin(eventTimes, area) : withIntercept(eventTimes, area, sum(time), intercept);
  const fitAt = (changePoint: number): Lines => {
    let late = 0;
    for (let i = time.length - 1; i >= 0 && time[i] > changePoint; i--) late += (time[i] - changePoint) ** 2 / 2;
    return model.fitAt(changePoint, area - late, late);
  };
  const { atNull } = model;
  const best = maximiseBend(sample, window, (at) => 2 * (fitAt(at).logLik - atNull.logLik));
  const lines = fitAt(best.changePoint);
  const slopes = lines.slopes.map((slope) => slope / unit ** 2);
  return {
    ...best,
    estimates: intercept === undefined ? [lines.intercept / unit, ...slopes] : slopes,
    nullLogLik: atNull.logLik,
    hazard: slopeHazard(lines.intercept, lines.slopes[0], lines.slopes[1], best.changePoint),
    nullHazard: [term(atNull.intercept, 1), term(atNull.slopes[0], 2)],
  };
}
