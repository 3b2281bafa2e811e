// The tables of thresholds: what a cut gets right, and how sure that is.
import {
  drawsOf,
  logistic,
  logit,
  NO_INTERVAL,
  normalCritical,
  percentileIntervals,
  percentileInterval,
  wilsonInterval,
  type Interval,
} from "@estimand/probability";
import { drawnIndices } from "@estimand/registry";
import { hull } from "../engine/auc/intervals";
import type { ClassSizes } from "../engine/auc/variance";
import { thresholdAt } from "../engine/curve/curve";
import { orient } from "../engine/status/read";
import type { Queries, Resampled } from "./bootstrap";
import type { RocOptions } from "./options";
import type { AccuracyRow, CurveRow, Measure, ReadingRow, ThresholdRow } from "./outputs";
import type { Analysis } from "./solve";

const MEASURES: Measure[] = ["sensitivity", "specificity", "ppv", "npv"];

function accuracyOf(sensitivity: number, specificity: number, prevalence: number): Record<Measure, number> {
  const truePositive = prevalence * sensitivity;
  const trueNegative = (1 - prevalence) * specificity;
  const ppv = truePositive / (truePositive + (1 - prevalence) * (1 - specificity));
  const npv = trueNegative / (trueNegative + prevalence * (1 - sensitivity));
  return { sensitivity, specificity, ppv, npv };
}

function prevalenceOf({ area: { cases, controls } }: Analysis, { prevalence }: RocOptions): number {
  return prevalence ?? cases / (cases + controls);
}

function accuracyAt(analysis: Analysis, cut: number, options: RocOptions): Record<Measure, number> {
  return accuracyOf(analysis.curve.sensitivity[cut], analysis.curve.specificity[cut], prevalenceOf(analysis, options));
}

/**
 * A predictive value at a known prior share, from the logarithm of its likelihood ratio (Mercaldo, Lau and Zhou 2007).
 * `right` and `wrong` are the shares of the two classes with that test result, each with its class size.
 */
function predictiveInterval(prior: number, right: number[], wrong: number[], critical: number): Interval {
  if (right[0] + wrong[0] === 0) return NO_INTERVAL;
  const padding = [right[0], wrong[0]].some((share) => share === 0 || share === 1) ? 0.5 : 0;
  const [a, b] = [right, wrong].map(([share, size]) => {
    const count = share * size + padding;
    const total = size + 2 * padding;
    return { log: Math.log(count / total), variance: 1 / count - 1 / total };
  });
  const center = logit(prior) + a.log - b.log;
  const margin = critical * Math.sqrt(a.variance + b.variance);
  return {
    lower: right[0] === 0 ? 0 : logistic(center - margin),
    upper: wrong[0] === 0 ? 1 : logistic(center + margin),
  };
}

function binomialIntervals(
  at: Record<Measure, number>,
  { cases, controls }: ClassSizes,
  options: RocOptions,
): Record<Measure, Interval> {
  const { sensitivity, specificity, ppv, npv } = at;
  const { prevalence } = options;
  const critical = normalCritical(options.level);
  const positives = sensitivity * cases + (1 - specificity) * controls;
  return {
    sensitivity: wilsonInterval(sensitivity, cases, critical),
    specificity: wilsonInterval(specificity, controls, critical),
    ppv: prevalence
      ? predictiveInterval(prevalence, [sensitivity, cases], [1 - specificity, controls], critical)
      : wilsonInterval(ppv, positives, critical),
    npv: prevalence
      ? predictiveInterval(1 - prevalence, [specificity, controls], [1 - sensitivity, cases], critical)
      : wilsonInterval(npv, cases + controls - positives, critical),
  };
}

export function thresholdRows(analysis: Analysis, options: RocOptions): ThresholdRow[] {
  const { term, operating, draws, ranking, direction } = analysis;
  const drawn = drawsOf(draws, ({ bestCut }) => orient(thresholdAt(ranking.values, bestCut), direction));
  const ofBest = percentileInterval(drawn, options.level);
  return operating.map(({ cut, threshold, isBest }) => ({
    term,
    rule: isBest ? options.best : "given",
    threshold,
    ...(isBest ? ofBest : NO_INTERVAL),
    ...accuracyAt(analysis, cut, options),
  }));
}

export function accuracyRows(analysis: Analysis, options: RocOptions): AccuracyRow[] {
  const { term, operating, area, draws } = analysis;
  const prevalence = prevalenceOf(analysis, options);
  return operating.flatMap(({ cut, threshold }, t) => {
    const at = accuracyAt(analysis, cut, options);
    const binomial = binomialIntervals(at, area, options);
    const intervalOf = (measure: Measure): Interval => {
      if (options.interval !== "bootstrap") return binomial[measure];
      const measured = (draw: Resampled): number =>
        accuracyOf(draw.sensitivities[t], draw.specificities[t], prevalence)[measure];
      const found = percentileInterval(drawsOf(draws, measured).filter(Number.isFinite), options.level);
      return found.lower < found.upper ? found : binomial[measure];
    };
    return MEASURES.map((measure) => ({ term, threshold, measure, estimate: at[measure], ...intervalOf(measure) }));
  });
}

/**
 * Percentile intervals of sensitivities, or of specificities, read off the curve. Where it reaches 0 or 1 every resample
 * agrees, so each is widened to hold Wilson's interval for a share of `count` subjects.
 */
export function curveIntervals(estimates: number[], draws: number[][], count: number, level: number): Interval[] {
  const critical = normalCritical(level);
  return percentileIntervals(draws, level).map((found, j) =>
    hull(found, wilsonInterval(estimates[j], count, critical)),
  );
}

const READINGS = [
  { fixed: "specificity", asked: "specificities", measure: "sensitivity", key: "atSpecificities", among: "cases" },
  { fixed: "sensitivity", asked: "sensitivities", measure: "specificity", key: "atSensitivities", among: "controls" },
] as const;

/** Sensitivities at given specificities, and the reverse. */
export function readingRows({ term, readings, draws, area }: Analysis, queries: Queries, level: number): ReadingRow[] {
  return READINGS.flatMap(({ fixed, asked, measure, key, among }) => {
    const drawn = draws.map((draw) => draw.readings[key]);
    const intervals = curveIntervals(readings[key], drawn, area[among], level);

    return queries[asked].map((at, j) => ({
      term,
      fixed,
      at,
      measure,
      estimate: readings[key][j],
      ...(intervals[j] ?? NO_INTERVAL),
    }));
  });
}

export function curveRows(analysis: Analysis, options: RocOptions): CurveRow[] {
  const { term, ranking, direction } = analysis;
  return drawnIndices(ranking.values.length + 1, options.curvePoints).map((cut) => {
    const { sensitivity, specificity, ppv, npv } = accuracyAt(analysis, cut, options);
    return { term, threshold: orient(thresholdAt(ranking.values, cut), direction), sensitivity, specificity, ppv, npv };
  });
}
