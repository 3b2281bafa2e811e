import { sum } from "@estimand/core-linalg";
import { describeCases, rowsUsed, sentences, untestedCoefficient, type Classes } from "@estimand/modelling";
import { drawsOf, NO_INTERVAL, percentileInterval, standardDeviation } from "@estimand/probability";
import { percent, type Coefficient, type FindingsOf } from "@estimand/registry";
import { aucCoefficient, isVanishing } from "../engine/auc/intervals";
import { VARIANCE_SOURCES } from "../engine/auc/options";
import { aucVariance, VARIANCES } from "../engine/auc/variance";
import { standardiseArea } from "../engine/curve/curve";
import { accuracyRows, curveRows, readingRows, thresholdRows } from "./accuracy";
import type { Comparisons } from "./compare";
import type { RocOptions } from "./options";
import type { PartialAucRow, RocOutputs } from "./outputs";
import { curvesPlot, thresholdPlot } from "./plots";
import type { RocData } from "./read";
import { aucCovariance, isConstant, type Analysis } from "./solve";

const MOST_THRESHOLD_PLOTS = 6;

function areaCoefficient(analysis: Analysis, { interval, level }: RocOptions): Coefficient {
  const { term, area, draws } = analysis;
  if (isConstant(analysis)) return untestedCoefficient(term, area.auc);
  if (interval !== "bootstrap" || isVanishing(area.variance))
    return aucCoefficient(term, area, interval === "wald" ? "wald" : "logit", level);
  const aucs = drawsOf(draws, ({ auc }) => auc);
  return { ...aucCoefficient(term, area, "wald", level), ...percentileInterval(aucs, level) };
}

function partialRows({ term, readings, draws }: Analysis, range: number[], level: number): PartialAucRow[] {
  return (["raw", "standardised"] as const).map((scale) => {
    const rescale = (area: number): number => (scale === "raw" ? area : standardiseArea(area, range));
    const drawn = drawsOf(draws, (draw) => rescale(draw.readings.partialAuc));
    const interval = percentileInterval(drawn, level);
    // Resamples that all agree show no uncertainty, which is not the same as having none.
    const varies = interval.upper - interval.lower > 1e-12;
    const spread = varies ? { stdError: standardDeviation(drawn), ...interval } : { stdError: NaN, ...NO_INTERVAL };
    return { term, scale, estimate: rescale(readings.partialAuc), ...spread };
  });
}

function describeMethods(classes: Classes, analyses: Analysis[], compares: boolean, options: RocOptions): string {
  const { interval, bootstrap, level } = options;
  const lower = analyses.filter(({ direction }) => direction === "lower").map(({ term }) => term);
  const intervals =
    interval === "bootstrap"
      ? "bootstrap percentiles"
      : `${interval === "logit" ? "logit-transformed" : "Wald"} intervals with the variance of ${VARIANCE_SOURCES[options.variance]}`;
  return sentences(
    describeCases(classes),
    `Higher values were taken to mark a case${lower.length > 0 ? `, except for ${lower.join(", ")}` : ""}.`,
    `Areas under the empirical ROC curves count ties as one half; their ${percent(level)} intervals are ${intervals}.`,
    compares && `Areas were compared by ${interval === "bootstrap" ? "the bootstrap" : "DeLong's test"}.`,
    `The best threshold ${options.best === "youden" ? "maximises Youden's index" : "is closest to the top-left corner"}` +
      `${options.prevalence || options.cost !== 1 ? `, weighted for a cost of ${options.cost} and a prevalence of ${options.prevalence ?? 0.5}` : ""};` +
      " it was chosen on the same data, so its accuracy is optimistic.",
    bootstrap > 0 &&
      `Bands and the intervals of thresholds and partial areas come from ${bootstrap} bootstrap samples, drawn within each class.`,
  );
}

export function rocFindings(
  { frame, classes, queries }: RocData,
  groups: Analysis[][],
  { tests, rows: comparisons }: Comparisons,
  options: RocOptions,
): FindingsOf<RocOutputs, { classes: Classes }> {
  const { partial } = queries;
  const analyses = groups.flat();
  const cases = sum(groups.map(([{ area }]) => area.cases));
  const varying = analyses.filter(({ ranking }) => ranking.values.length > 2);
  const coefficients = analyses.map((analysis) => areaCoefficient(analysis, options));
  const errors = coefficients.map(({ stdError }) => stdError);
  return {
    ...rowsUsed(frame),
    coefficients,
    covariance: aucCovariance(groups, errors, options.interval === "bootstrap"),
    termLabels: Object.fromEntries(analyses.map(({ term, label }) => [term, label])),
    tests,
    statistics: { ...(analyses.length === 1 && { auc: analyses[0].area.auc }), cases, controls: frame.n - cases },
    tables: {
      partialAuc: partial ? analyses.flatMap((analysis) => partialRows(analysis, partial.range, options.level)) : [],
      comparisons,
      thresholds: analyses.flatMap((analysis) => thresholdRows(analysis, options)),
      accuracy: analyses.flatMap((analysis) => accuracyRows(analysis, options)),
      readings: analyses.flatMap((analysis) => readingRows(analysis, queries, options.level)),
      binormal: analyses.flatMap(({ term, binormal }) => (binormal ? { term, ...binormal } : [])),
      variances: analyses.flatMap(({ term, area }) =>
        VARIANCES.map((method) => ({ term, method, variance: aucVariance(area, method) })),
      ),
      curve: analyses.flatMap((analysis) => curveRows(analysis, options)),
    },
    plots: [curvesPlot(analyses, options), ...varying.slice(0, MOST_THRESHOLD_PLOTS).map(thresholdPlot)],
    display: {
      tables: {
        ...(partial && { partialAuc: `Partial AUC, ${partial.focus} ${partial.range.join(" to ")}` }),
        comparisons: "Comparisons",
        thresholds: "Thresholds",
        accuracy: `Accuracy at each threshold (predictive values at ${options.prevalence ? `prevalence ${options.prevalence}` : "the sample's prevalence"})`,
        readings: "Points on the curve",
        binormal: "Binormal curves",
      },
      preciseColumns: ["threshold"],
      labels: { ppv: "PPV", npv: "NPV", pAdjusted: "Holm p" },
      methods: describeMethods(classes, analyses, comparisons.length > 0, options),
    },
    model: { classes },
  };
}
