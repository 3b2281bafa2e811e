// Finds the delay, threshold and smoothness that are not given, for one choice of orders.
import { argsort, linspace } from "@estimand/core-linalg";
import { quantileOfSorted, sortedCopy, standardDeviation } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import { descend, lowest, minimiseCriterion, profileOf, type WhittleFit } from "./criterion";
import {
  linearMean,
  transitionMean,
  withSwitch,
  type Sample,
  type Structure,
  type SwitchParameter,
  type Term,
} from "./means";
import { fromPartials } from "./moving-average";
import { scanThresholds, type Scan } from "./threshold-scan";

/** Rows enough to choose where a search starts. */
const SCREENED_ROWS = 10_000;
const SCREENED_MA = [-0.8, -0.4, 0, 0.4, 0.8];
/** Smoothness times the standard deviation of the series: from all but linear to all but a threshold. */
const SMOOTHNESS_RANGE = [0.5, 200];
const SMOOTHNESS_GRID = [1, 3, 10, 40];
const THRESHOLD_GRID = 9;
/** How many delays or starts of a screen are followed down, and how many splits of a scan are refitted. */
const FOLLOWED = 3;

export interface Search {
  terms: Term[];
  order: number;
  delays: number[];
  threshold?: number;
  smoothness?: number;
  trim: number;
}

export interface Found extends WhittleFit {
  structure: Structure;
  /** The parameters of a smooth switch that follow the coefficients. */
  free: SwitchParameter[];
  /** Those of the switch that ended at a limit of their search. */
  atLimit: SwitchParameter[];
  scan?: Scan;
}

function leadingRows(sample: Sample): Sample {
  const n = Math.min(sample.n, SCREENED_ROWS);
  const cut = (values: Float64Array): Float64Array => values.subarray(0, n);
  return { n, target: cut(sample.target), lag: (k) => cut(sample.lag(k)), inputs: sample.inputs.map(cut) };
}

function screenedPartials(order: number): number[][] {
  return order > 0 ? SCREENED_MA.map((partial) => [partial]) : [[]];
}

function leading<Item extends { criterion: number }>(items: Item[]): Item[] {
  return items.toSorted((a, b) => a.criterion - b.criterion).slice(0, FOLLOWED);
}

export function fitStructure(sample: Sample, structure: Structure, order: number): Found {
  const problem = { target: sample.target, mean: linearMean(structure)(sample) };
  const zeros = structure.terms.map(() => 0);
  return { ...minimiseCriterion(problem, zeros, order, true), structure, free: [], atLimit: [] };
}

export function regimeSize(terms: Term[]): number {
  const count = (side: Term["regime"]): number => terms.filter(({ regime }) => regime === side).length;
  return Math.max(count("low"), count("high"), count("transition"));
}

function bestSplits({ below, above, criteria }: Scan): { threshold: number; criterion: number }[] {
  const best = argsort(Float64Array.from(criteria)).subarray(0, FOLLOWED);
  return Array.from(best, (k) => ({ threshold: (below[k] + above[k]) / 2, criterion: criteria[k] }));
}

export function searchThreshold(sample: Sample, { terms, order, delays, threshold, trim }: Search): Found {
  const fitAt = (delay: number, at: number): Found =>
    fitStructure(sample, { terms, delay, threshold: at, smoothness: Infinity }, order);
  if (threshold !== undefined) return lowest(delays.map((delay) => fitAt(delay, threshold)));
  const scanner = (rows: Sample, delay: number): ((ma: number[]) => Scan) =>
    scanThresholds(rows, terms, delay, Math.max(Math.ceil(trim * rows.n), regimeSize(terms) + 2));

  const screened = leadingRows(sample);
  const starts = delays.flatMap((delay) => {
    const scan = scanner(screened, delay);
    const splits = screenedPartials(order).flatMap((ma) => bestSplits(scan(ma)));
    return splits.length > 0 ? { delay, ...lowest(splits) } : [];
  });
  if (starts.length === 0)
    throw new FitError(
      "no-threshold",
      "No threshold leaves enough distinct values in both regimes. Lower trim, use fewer lags, or give the threshold.",
    );
  const follow = ({ delay, threshold: start }: (typeof starts)[number]): Found => {
    const scanAt = scanner(sample, delay);
    const tried = new Set([start]);
    let best = fitAt(delay, start);
    for (;;) {
      const scan = scanAt(fromPartials(best.partials));
      const fresh = bestSplits(scan).filter((split) => !tried.has(split.threshold) && tried.add(split.threshold));
      const next = lowest([best, ...fresh.map((split) => fitAt(delay, split.threshold))]);
      const at = best.structure.threshold;
      const isAtLimit = at < scan.above[0] || at > scan.below[scan.below.length - 1];
      if (next === best) return { ...best, scan, atLimit: isAtLimit ? ["threshold"] : [] };
      best = next;
    }
  };
  // A delay that the screen puts this far behind cannot catch up by a finer θ.
  const isInReach = ({ criterion }: { criterion: number }): boolean => criterion < 1.2 * lowest(starts).criterion;
  return lowest(leading(starts).filter(isInReach).map(follow));
}

export function searchTransition(sample: Sample, search: Search): Found {
  const { terms, order, delays, threshold, smoothness, trim } = search;
  if (threshold !== undefined && smoothness !== undefined)
    return lowest(delays.map((delay) => fitStructure(sample, { terms, delay, threshold, smoothness }, order)));
  const free = (["smoothness", "threshold"] as const).filter((name) => search[name] === undefined);
  const sorted = sortedCopy(sample.lag(delays[0]));
  const spread = standardDeviation(sorted);
  const quantiles = Array.from(linspace(trim, 1 - trim, THRESHOLD_GRID), (p) => quantileOfSorted(sorted, p));
  const limits = {
    smoothness: SMOOTHNESS_RANGE.map((value) => Math.log(value / spread)),
    threshold: [quantiles[0], quantiles[THRESHOLD_GRID - 1]],
  };

  const screened = leadingRows(sample);
  const zeros = terms.map(() => 0);
  const screen = (structure: Structure): { structure: Structure; criterion: number } => {
    const profile = profileOf({ target: screened.target, mean: linearMean(structure)(screened) }, zeros);
    return { structure, criterion: Math.min(...screenedPartials(order).map(profile.criterion)) };
  };
  const slopes = smoothness === undefined ? SMOOTHNESS_GRID.map((value) => value / spread) : [smoothness];
  const thresholds = threshold === undefined ? quantiles : [threshold];
  const starts = delays.flatMap((delay) =>
    slopes.map((slope) => lowest(thresholds.map((at) => screen({ terms, delay, threshold: at, smoothness: slope })))),
  );
  const follow = ({ structure }: { structure: Structure }): Found => {
    const held = fitStructure(sample, structure, order);
    const lower = [...terms.map(() => -Infinity), ...free.map((name) => limits[name][0])];
    const upper = [...terms.map(() => Infinity), ...free.map((name) => limits[name][1])];
    const start = free.map((name) => (name === "smoothness" ? Math.log(structure.smoothness) : structure.threshold));
    const problem = { target: sample.target, mean: transitionMean(structure, free)(sample), lower, upper };
    const fit = descend(problem, [...held.parameters, ...start], held.partials);
    const atLimit = free.filter((name, k) => limits[name].includes(fit.parameters[terms.length + k]));
    return { ...fit, structure: withSwitch(structure, free, fit.parameters), free, atLimit };
  };
  return lowest(leading(starts).map(follow));
}
