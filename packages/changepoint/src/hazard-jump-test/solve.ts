import { argmax, sum } from "@estimand/core-linalg";
import { minimiseScalar } from "@estimand/optim";
import { sample } from "@estimand/probability";
import type { Change } from "../engine/hazard/inference";
import type { Sample, Window } from "../engine/hazard/sample";
import { bestShape, logEventTimes } from "../engine/hazard/shape";
import { splitsIn, type Splits } from "../engine/hazard/splits";
import { jumpHazard, weibullClock } from "../engine/hazard/terms";

export interface JumpSettings {
  /** Undefined where it is profiled out. */
  shape?: number;
  minEvents: number;
  unit: number;
}

/** Events, and time at risk in the Weibull clock. */
export interface Tally {
  events: number;
  exposure: number;
}

export interface Scan {
  shape: number;
  splits: Splits;
  /** The exposure before each split. */
  exposure: Float64Array;
  total: Tally;
  ratios: Float64Array;
  best: number;
}

export interface Jump extends Change {
  scan: Scan;
  /** The profiled shape is at the end of its range. */
  isShapeExtreme: boolean;
}

/** How far the log shape is searched on either side of its estimate without a change. */
const SHAPE_REACH = 2;
const SHAPE_STEPS = 7;

function rateLogLik(events: number, exposure: number): number {
  return events > 0 ? events * Math.log(events / exposure) : 0;
}

/** Twice the log likelihood ratio for giving a part of a stretch its own rate. */
export function splitRatio(events: number, exposure: number, whole: Tally, minEvents: number): number {
  const rest = whole.events - events;
  const restExposure = whole.exposure - exposure;
  if (events < minEvents || rest < minEvents || !(exposure > 0 && restExposure > 0)) return -Infinity;
  const rate = whole.events / whole.exposure;
  return 2 * (rateLogLik(events, rate * exposure) + rateLogLik(rest, rate * restExposure));
}

function scanAt({ time, status }: Sample, splits: Splits, shape: number, minEvents: number): Scan {
  const { at, rows } = splits;
  const exposure = new Float64Array(at.length);
  let ended = 0;
  let i = 0;
  for (let k = 0; k < at.length; k++) {
    for (; i < rows[k]; i++) ended += weibullClock(time[i], shape);
    exposure[k] = ended + (time.length - i) * weibullClock(at[k], shape);
  }
  for (; i < time.length; i++) ended += weibullClock(time[i], shape);
  const total = { events: sum(status), exposure: ended };
  const ratios = new Float64Array(at.length);
  for (let k = 0; k < at.length; k++) ratios[k] = splitRatio(splits.events[k], exposure[k], total, minEvents);
  return { shape, splits, exposure, total, ratios, best: argmax(ratios) };
}

function weibullLogLik({ events, exposure }: Tally, shape: number, logTimes: number): number {
  return rateLogLik(events, exposure) - events + (shape - 1) * logTimes;
}

/** One Weibull law for the whole sample. */
export function fitWeibull(sample: Sample): { shape: number; logLik: number } {
  const logs = sample.time.map(Math.log);
  const logTimes = logEventTimes(sample);
  const events = sum(sample.status);
  return bestShape((shape) => {
    let powers = 0;
    for (let i = 0; i < logs.length; i++) powers += Math.exp(shape * logs[i]);
    return weibullLogLik({ events, exposure: powers / shape }, shape, logTimes);
  });
}

/** The supremum over shapes as well: a grid that is finest at the null estimate, then Brent's method around its best. */
function profileShape(
  scanOf: (shape: number) => Scan,
  atNull: Scan,
  logTimes: number,
): { scan: Scan; profile: Float64Array; isShapeExtreme: boolean } {
  const nullLogLik = weibullLogLik(atNull.total, atNull.shape, logTimes);
  const profile = atNull.ratios.slice();
  let scan = atNull;
  let highest = atNull.ratios[atNull.best];
  const visit = (offset: number): number => {
    const next = scanOf(atNull.shape * Math.exp(offset));
    const gain = 2 * (weibullLogLik(next.total, next.shape, logTimes) - nullLogLik);
    for (let k = 0; k < profile.length; k++) profile[k] = Math.max(profile[k], gain + next.ratios[k]);
    const value = gain + next.ratios[next.best];
    if (value > highest) [scan, highest] = [next, value];
    return value;
  };
  const spread = 1 / Math.sqrt(atNull.total.events);
  const stretch = Math.asinh(SHAPE_REACH / spread) / SHAPE_STEPS;
  const offsets = sample(2 * SHAPE_STEPS + 1, (k) => spread * Math.sinh(stretch * (k - SHAPE_STEPS)));
  const values = offsets.map(visit);
  values.forEach((value, k) => {
    const isPeak = value > (values[k - 1] ?? -Infinity) && value >= (values[k + 1] ?? -Infinity);
    if (!isPeak) return;
    const low = offsets[k - 1] ?? offsets[k];
    minimiseScalar((offset) => -visit(offset), low, offsets[k + 1] ?? offsets[k], 1e-4 * spread);
  });
  return { scan, profile, isShapeExtreme: Math.abs(Math.log(scan.shape / atNull.shape)) > 0.999 * SHAPE_REACH };
}

/** The exact supremum of the likelihood ratio for one jump, in a single pass over the sorted times for each shape. */
export function searchJump(sample: Sample, window: Window, { shape, minEvents, unit }: JumpSettings): Jump {
  const splits = splitsIn(sample, window, false);
  const scanOf = (value: number): Scan => scanAt(sample, splits, value, minEvents);
  const logTimes = shape === 1 ? 0 : logEventTimes(sample);
  const atNull = scanOf(shape ?? fitWeibull(sample).shape);
  const { scan, profile, isShapeExtreme } =
    shape === undefined
      ? profileShape(scanOf, atNull, logTimes)
      : { scan: atNull, profile: atNull.ratios, isShapeExtreme: false };
  const { best, total, exposure } = scan;
  const events = splits.events[best];
  const changePoint = splits.at[best];
  const rates = [events / exposure[best], (total.events - events) / (total.exposure - exposure[best])];
  return {
    statistic: profile[best],
    changePoint,
    estimates: [...rates.map((rate) => rate / unit ** scan.shape), ...(shape === undefined ? [scan.shape] : [])],
    nullLogLik: weibullLogLik(atNull.total, atNull.shape, logTimes),
    profile: { at: splits.at, value: profile },
    hazard: jumpHazard(scan.shape, rates, [changePoint]),
    nullHazard: jumpHazard(atNull.shape, [total.events / atNull.total.exposure]),
    scan,
    isShapeExtreme,
  };
}
