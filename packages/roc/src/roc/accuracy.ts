// The tables of thresholds: what a cut gets right, and how sure that is.
import { logistic, logit, normalCritical } from "@estimand/probability";
import { drawnIndices, type FitContext, type Row } from "@estimand/registry";
import { thresholdAt } from "../curve/curve";
import { hull, NO_INTERVAL, wilsonInterval, type Interval } from "../curve/intervals";
import { drawsOf, percentileBand, percentileInterval } from "../curve/percentiles";
import type { ClassSizes } from "../curve/variance";
import { orient, type Analysis } from "./analysis";
import type { Queries } from "./bootstrap";
import type { RocOptions } from "./options";

const MEASURES = ["sensitivity", "specificity", "ppv", "npv"] as const;
type Measure = (typeof MEASURES)[number];

function accuracyOf(sensitivity: number, specificity: number, prevalence: number): Record<Measure, number> {
  const [truePositive, trueNegative] = [prevalence * sensitivity, (1 - prevalence) * specificity];
  const ppv = truePositive / (truePositive + (1 - prevalence) * (1 - specificity));
  const npv = trueNegative / (trueNegative + prevalence * (1 - sensitivity));
  return { sensitivity, specificity, ppv, npv };
}

function prevalenceOf({ moments: { cases, controls } }: Analysis, { prevalence }: RocOptions): number {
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
    const [count, total] = [share * size + padding, size + 2 * padding];
    return { log: Math.log(count / total), variance: 1 / count - 1 / total };
  });
  const [center, margin] = [logit(prior) + a.log - b.log, critical * Math.sqrt(a.variance + b.variance)];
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

export function checkBestThreshold({ term, operating }: Analysis, context: FitContext): void {
  if (operating.some(({ isBest, threshold }) => isBest && !Number.isFinite(threshold))) {
    context.warn(
      "no-useful-threshold",
      `At this cost and prevalence no threshold of ${term} beats calling everyone the same, so the best one is infinite.`,
    );
  }
}

export function thresholdRows(analysis: Analysis, options: RocOptions): Row[] {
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

export function accuracyRows(analysis: Analysis, options: RocOptions): Row[] {
  const { term, operating, moments, draws } = analysis;
  const prevalence = prevalenceOf(analysis, options);
  return operating.flatMap(({ cut, threshold }, t) => {
    const at = accuracyAt(analysis, cut, options);
    const binomial = binomialIntervals(at, moments, options);
    const intervalOf = (measure: Measure): Interval => {
      if (options.interval !== "bootstrap") return binomial[measure];
      const drawn = drawsOf(
        draws,
        (draw) => accuracyOf(draw.sensitivities[t], draw.specificities[t], prevalence)[measure],
      );
      const found = percentileInterval(drawn.filter(Number.isFinite), options.level);
      return found.lower < found.upper ? found : binomial[measure];
    };
    return MEASURES.map((measure) => ({ term, threshold, measure, estimate: at[measure], ...intervalOf(measure) }));
  });
}

/**
 * Percentile intervals of points read off the curve. Where the curve reaches 0 or 1 every resample agrees, so each is
 * widened to hold Wilson's interval for a share of `count` subjects.
 */
export function curveIntervals(estimates: number[], draws: number[][], count: number, level: number): Interval[] {
  const critical = normalCritical(level);
  return percentileBand(draws, level).map((found, j) => hull(found, wilsonInterval(estimates[j], count, critical)));
}

/** Sensitivities at given specificities, and the reverse. */
export function readingRows({ term, readings, draws, moments }: Analysis, queries: Queries, level: number): Row[] {
  const rows = (
    fixed: string,
    targets: number[],
    measure: string,
    key: "atSpecificities" | "atSensitivities",
    count: number,
  ): Row[] => {
    const intervals = curveIntervals(
      readings[key],
      draws.map((draw) => draw.readings[key]),
      count,
      level,
    );
    return targets.map((at, j) => ({
      term,
      fixed,
      at,
      measure,
      estimate: readings[key][j],
      ...(intervals[j] ?? NO_INTERVAL),
    }));
  };
  return [
    ...rows("specificity", queries.specificities, "sensitivity", "atSpecificities", moments.cases),
    ...rows("sensitivity", queries.sensitivities, "specificity", "atSensitivities", moments.controls),
  ];
}

export function curveRows(analysis: Analysis, options: RocOptions): Row[] {
  const { term, ranking, direction } = analysis;
  return drawnIndices(ranking.values.length + 1, options.curvePoints).map((cut) => {
    const { sensitivity, specificity, ppv, npv } = accuracyAt(analysis, cut, options);
    return { term, threshold: orient(thresholdAt(ranking.values, cut), direction), sensitivity, specificity, ppv, npv };
  });
}
