import { groupRows, take } from "@estimand/core-linalg";
import {
  Frame,
  listedVariables,
  namesIn,
  parseExpression,
  parseFormula,
  print,
  type Expression,
  type Table,
} from "@estimand/formula";
import { bundledData, defineEstimator, InputError, percent, type FitContext } from "@estimand/registry";
import { VARIANCE_SOURCES } from "../curve/presentation";
import { countClasses, describeClasses, readClasses, type Classes } from "../curve/status";
import { accuracyRows, checkBestThreshold, curveRows, readingRows, thresholdRows } from "./accuracy";
import { analyseGroup, isConstant, type Analysis, type Marker } from "./analysis";
import { areaCoefficient, partialRows, varianceRows } from "./areas";
import { fitBinormal, type Binormal } from "./binormal";
import { bootstrapCurves } from "./bootstrap";
import { compareCurves } from "./compare";
import { LIKE, options, readDirections, readQueries, type RocOptions } from "./options";
import { curvesPlot, thresholdPlot } from "./plots";
import { simulator } from "./simulator";

const MOST_CURVES = 100;
const MOST_THRESHOLD_PLOTS = 6;

/**
 * Empirical ROC curves with their areas, thresholds and comparisons. The direction of a marker is never taken from the data.
 *
 * @throws InputError unless the status has exactly two levels, with two rows of each.
 * @example roc(rows, { formula: "outcome ~ s100b + wfns", case: "Poor" }).tests[0].pValue
 */
export const roc = defineEstimator({
  id: "roc",
  title: "ROC analysis",
  summary:
    "Measures how well each marker tells cases from controls: the ROC curve with its band, the whole and partial area " +
    "under it, and the best threshold with its sensitivity, specificity and predictive values. " +
    "It compares markers measured on the same subjects, and groups of different subjects.",
  citation:
    "DeLong, E. R., DeLong, D. M. and Clarke-Pearson, D. L. (1988). Comparing the areas under two or more correlated receiver operating characteristic curves: a nonparametric approach. Biometrics 44, 837-845.",
  options,
  tasks: [bootstrapCurves],
  example: {
    description: "A blood marker and a clinical grade for poor outcome after subarachnoid haemorrhage",
    data: bundledData("asah.csv", "Turck et al. (2010)", () => import("../data/asah.csv?raw")),
    options: { formula: "outcome ~ s100b + wfns", case: "Poor" },
  },
  simulator,

  *fit(table, options, context) {
    const queries = readQueries(options);
    const { frame, classes, samples } = readSamples(table, options);
    context.note(describeClasses(classes));
    const groups: Analysis[][] = [];
    for (const { markers, isCase } of samples) groups.push(yield* analyseGroup(markers, isCase, queries, options));
    const analyses = groups.flat();
    const coefficients = analyses.map((analysis) => areaCoefficient(analysis, options, context));
    for (const analysis of analyses) checkBestThreshold(analysis, context);
    const { tests, rows: comparisons } = compareCurves(
      groups,
      samples.map(({ label }) => label),
      options,
      context,
    );
    const smooth = options.smooth ? analyses.map((analysis) => smoothCurve(analysis, context)) : [];
    const { partial } = queries;
    const cases = groups.reduce((total, [{ moments }]) => total + moments.cases, 0);
    const varying = analyses.filter(({ ranking }) => ranking.values.length > 2);
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients,
      tests,
      statistics: { ...(analyses.length === 1 && { auc: coefficients[0].estimate }), cases, controls: frame.n - cases },
      tables: {
        partialAuc: partial
          ? analyses.flatMap((analysis) => partialRows(analysis, partial.range, options.level, context))
          : [],
        comparisons,
        thresholds: analyses.flatMap((analysis) => thresholdRows(analysis, options)),
        accuracy: analyses.flatMap((analysis) => accuracyRows(analysis, options)),
        readings: analyses.flatMap((analysis) => readingRows(analysis, queries, options.level)),
        binormal: smooth.flatMap((fitted, a) => (fitted ? { term: analyses[a].term, ...fitted } : [])),
        variances: analyses.flatMap(varianceRows),
        curve: analyses.flatMap((analysis) => curveRows(analysis, options)),
      },
      plots: [curvesPlot(analyses, smooth, options), ...varying.slice(0, MOST_THRESHOLD_PLOTS).map(thresholdPlot)],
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
  },
});

interface Sample {
  label: string;
  isCase: Int32Array;
  markers: Marker[];
}

function readSamples(table: Table, options: RocOptions): { frame: Frame; classes: Classes; samples: Sample[] } {
  const by = options.by === undefined ? [] : [parseExpression(options.by.replace(/^\s*~/, ""))];
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true, reserved: by.flatMap(namesIn) });
  const variables = listedVariables(formula, LIKE, 1, Infinity);
  const directions = readDirections(options.direction, variables.length);
  const frame = new Frame(table, [formula.response as Expression, ...variables, ...by], options);
  const { classes, isCase } = readClasses(frame, formula.response as Expression, options.case);
  const markers = variables.map((variable, m) => ({
    term: print(variable),
    direction: directions[m],
    values: frame.numbers(variable),
  }));
  const { codes, levels } = frame.groups(by);
  const curves = levels.length * markers.length;
  if (curves > MOST_CURVES)
    throw new InputError("limit", `These markers and groups make ${curves} curves; the limit is ${MOST_CURVES}.`);
  if (by.length === 0) {
    countClasses(isCase);
    return { frame, classes, samples: [{ label: "", isCase, markers }] };
  }
  const { order, starts } = groupRows(codes, levels.length);
  const samples = levels.map((label, g) => {
    const rows = order.subarray(starts[g], starts[g + 1]);
    const own = rows.map((row) => isCase[row]);
    countClasses(own, `the group ${label}`);
    const ofGroup = markers.map((marker) => ({
      ...marker,
      term: `${marker.term} (${label})`,
      values: take(marker.values, rows),
    }));
    return { label, isCase: own, markers: ofGroup };
  });
  return { frame, classes, samples };
}

function smoothCurve(analysis: Analysis, context: FitContext): Binormal | undefined {
  const fitted = fitBinormal(analysis.curve);
  if (!fitted && !isConstant(analysis))
    context.warn("no-binormal", `The curve of ${analysis.term} has too few points off the edges for a binormal fit.`);
  return fitted;
}

function describeMethods(classes: Classes, analyses: Analysis[], compares: boolean, options: RocOptions): string {
  const { interval, bootstrap, level } = options;
  const lower = analyses.filter(({ direction }) => direction === "lower").map(({ term }) => term);
  const intervals =
    interval === "bootstrap"
      ? "bootstrap percentiles"
      : `${interval === "logit" ? "logit-transformed" : "Wald"} intervals with the variance of ${VARIANCE_SOURCES[options.variance]}`;
  return [
    describeClasses(classes),
    `Higher values were taken to mark a case${lower.length > 0 ? `, except for ${lower.join(", ")}` : ""}.`,
    `Areas under the empirical ROC curves count ties as one half; their ${percent(level)} intervals are ${intervals}.`,
    compares && `Areas were compared by ${interval === "bootstrap" ? "the bootstrap" : "DeLong's test"}.`,
    `The best threshold ${options.best === "youden" ? "maximises Youden's index" : "is closest to the top-left corner"}` +
      `${options.prevalence || options.cost !== 1 ? `, weighted for a cost of ${options.cost} and a prevalence of ${options.prevalence ?? 0.5}` : ""};` +
      " it was chosen on the same data, so its accuracy is optimistic.",
    bootstrap > 0 &&
      `Bands and the intervals of thresholds and partial areas come from ${bootstrap} bootstrap samples, drawn within each class.`,
  ]
    .filter(Boolean)
    .join(" ");
}
