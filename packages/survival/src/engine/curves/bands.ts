import { countAtMost } from "@estimand/core-linalg";
import { quantile, Random } from "@estimand/probability";
import {
  drawnIndices,
  InputError,
  percent,
  rangeOption,
  replicatesOption,
  type OptionsOut,
  type Plot,
} from "@estimand/registry";
import * as z from "zod";
import type { FollowUp } from "../risk-sets/risk-sets";
import { supremumDraws, type SumProcess } from "./supremum";
import { curvePlot } from "./survival-plot";

const bandType = z.enum(["equal-precision", "hall-wellner", "hall-wellner-plain", "linear"]);

export const bandOptions = {
  band: bandType.optional().describe("Add a simultaneous band of this type to each survival curve"),
  bandRange: rangeOption("The times that the band covers; by default, the quartiles of the observed times"),
  floorBefore: z.number().optional().describe("Hold the band's lower limit constant before this time"),
  draws: replicatesOption(1000, "Simulated processes behind a band", 100),
};

export type BandSettings = OptionsOut<typeof bandOptions> & { level: number };

/** What a band takes from the sample as a whole. */
export interface SampleSpan {
  n: number;
  quartiles: number[];
}

export function sampleSpan({ time, order }: FollowUp, n: number): SampleSpan {
  const at = (position: number): number =>
    time[order[Math.floor(position)]] * (1 - (position % 1)) + time[order[Math.ceil(position)]] * (position % 1);
  return { n, quartiles: [0.25, 0.75].map((share) => at(share * (order.length - 1))) };
}

/** One subject's cumulative hazard, with what is known of its error. */
export interface HazardCurve {
  time: number[];
  /** The last time observed. */
  end: number;
  /** At the k-th time; k = −1 is before any. */
  at(k: number): { hazard: number; stdError: number };
  /** The error at these ascending indices. */
  process(indices: number[]): SumProcess;
}

export interface Band {
  from: number;
  to: number;
  critical: number;
  /** The index of the step in force at `from`, and at `to`. */
  first: number;
  last: number;
  /** The limits for survival on the k-th step. */
  limits(k: number): [lower: number, upper: number];
}

/** A finer grid would raise the critical value by less than its Monte Carlo error. */
const MOST_GRID_POINTS = 5000;

/** The bands of Lin, Fleming and Wei (1994) and Mondal (2014, 3.10-3.12). Undefined where the curve has no step in the range. */
export function simultaneousBand(
  curve: HazardCurve,
  { n, quartiles }: SampleSpan,
  settings: BandSettings,
): Band | undefined {
  const { band: type, bandRange, floorBefore, draws, level, seed } = settings;
  const [start, stop] = bandRange ?? quartiles;
  const from = Math.max(start, curve.time[0]);
  const to = Math.min(stop, curve.end);
  if (!(from <= to)) return undefined;
  const [first, last] = [from, to].map((time) => countAtMost(curve.time, time) - 1);
  if (!Number.isFinite(curve.at(last).stdError)) return undefined;
  const scaleOf = (stdError: number): number => {
    if (type === "equal-precision") return stdError;
    return (type === "linear" ? 1 : 1 + n * stdError ** 2) / Math.sqrt(n);
  };
  const grid = drawnIndices(last - first + 1, MOST_GRID_POINTS).map((k) => first + k);
  const scale = Float64Array.from(grid, (k) => scaleOf(curve.at(k).stdError));
  const critical = quantile(supremumDraws(curve.process(grid), scale, draws, new Random(seed)), level);

  const limitsAt = (k: number): [number, number] => {
    const { hazard, stdError } = curve.at(k);
    const margin = critical * scaleOf(stdError);
    const limit = (sign: number): number => {
      if (type === "hall-wellner-plain") return Math.exp(-hazard) * (1 - sign * margin);
      return Math.exp(type === "linear" ? -hazard - sign * margin : -hazard * Math.exp((sign * margin) / hazard));
    };
    return [Math.max(0, limit(1)), Math.min(1, limit(-1))];
  };
  const floor = floorBefore === undefined ? -1 : Math.min(last, countAtMost(curve.time, floorBefore) - 1);
  const limits: Band["limits"] = (k) => (k < floor ? [limitsAt(floor)[0], limitsAt(k)[1]] : limitsAt(k));
  return { from, to, critical, first, last, limits };
}

export type BandRow = { group?: string; from: number; to: number; critical: number; area: number; width: number };

/** The area that the band encloses, and its width averaged over the curve's steps (Mondal 2014, section 3.3). */
function describeBand(curve: HazardCurve, { from, to, critical, first, last, limits }: Band): Omit<BandRow, "group"> {
  let area = 0;
  let width = 0;
  for (let k = first, before = Math.exp(-curve.at(first - 1).hazard); k <= last; k++) {
    const [lower, upper] = limits(k);
    const survival = Math.exp(-curve.at(k).hazard);
    area += (upper - lower) * ((k < last ? curve.time[k + 1] : to) - Math.max(from, curve.time[k]));
    if (curve.time[k] >= from) width += (upper - lower) * (before - survival);
    before = survival;
  }
  return { from, to, critical, area, width };
}

/** The band's columns in a prediction; NaN outside its range. */
export function bandColumns(
  curve: HazardCurve,
  band: Band | undefined,
  time: number,
): { bandLower: number; bandUpper: number } {
  const [bandLower, bandUpper] =
    band && time >= band.from && time <= band.to ? band.limits(countAtMost(curve.time, time) - 1) : [NaN, NaN];
  return { bandLower, bandUpper };
}

/** The figure and the table of the curves' bands. */
export function presentBands(
  curves: { group: string; curve: HazardCurve }[],
  span: SampleSpan,
  settings: BandSettings,
  timeLabel: string,
): { plot: Plot; rows: BandRow[] } {
  const banded = curves.flatMap(({ group, curve }) => {
    const band = simultaneousBand(curve, span, settings);
    return band ? { group, curve, band } : [];
  });
  if (banded.length === 0 && settings.bandRange)
    throw new InputError(
      "bad-option",
      "No curve has both an event by the end of the band's range and follow-up inside it.",
      "bandRange",
    );
  const layers = banded.map(({ group, curve, band }) => {
    const steps = [...drawnIndices(band.last - band.first + 1).map((k) => band.first + k), band.last];
    const limits = steps.map(band.limits);
    return {
      name: "band",
      group,
      kind: "step" as const,
      x: steps.map((k, at) => (at === steps.length - 1 ? band.to : Math.max(band.from, curve.time[k]))),
      y: steps.map((k) => Math.exp(-curve.at(k).hazard)),
      lower: limits.map(([lower]) => lower),
      upper: limits.map(([, upper]) => upper),
    };
  });
  const caption = `Each ${percent(settings.level)} ${settings.band} band covers its whole curve over the range drawn.`;
  return {
    plot: { ...curvePlot("Simultaneous band", caption, timeLabel, layers), id: "band" },
    rows: banded.map(({ group, curve, band }) => ({ ...(group && { group }), ...describeBand(curve, band) })),
  };
}
