import { identity, rowOf, sum } from "@estimand/core-linalg";
import { describeCases, rowsUsed, sentences, untestedCoefficient } from "@estimand/modelling";
import { drawsOf, mean, NO_INTERVAL, summariseDraws } from "@estimand/probability";
import { covarianceOfDraws, percent, type Coefficient, type FindingsOf, type Test } from "@estimand/registry";
import type { Refit } from "./bootstrap";
import { classSizes, mannWhitneyAuc, pooledLabels, pooledScores } from "./groups";
import type { CombineOptions } from "./options";
import type { AucRow, CombineOutputs, MarkerRow, MethodRow, ThresholdRow } from "./outputs";
import { densityPlot, fittedCurvePlot, methodsPlot, riskPlot } from "./plots";
import { buildModel, unstandardise, type CombinationModel } from "./predict";
import type { CombineData } from "./read";
import type { Method, Solution } from "./solve";

const METHOD_NAMES: Record<Method, string> = {
  smoothed: "maximum smoothed likelihood, assuming only that risk rises with the score",
  "monotone-empirical":
    "maximum empirical likelihood under a monotone density ratio (Chen et al. 2016), with a random search",
  "exponential-tilt": "logistic regression, with the ROC curve of the exponential tilt model (Qin and Zhang 2010)",
  "max-auc": "maximising a sigmoid approximation to the AUC (Ma and Huang 2007)",
};

const AUC_LABELS = { auc: "fitted", mannWhitneyAuc: "Mann-Whitney", outOfBagAuc: "out-of-bag" };
type AucName = keyof typeof AUC_LABELS;

interface Fitted extends CombineData {
  fit: Solution;
  /** Empty unless the methods were to be compared. */
  compared: Solution[];
  refits: Refit[];
  test: Test;
}

function spreadOf(draws: ArrayLike<number>, level: number): { stdError: number; lower: number; upper: number } {
  if (draws.length < 2) return { stdError: NaN, ...NO_INTERVAL };
  const { sd, lower, upper } = summariseDraws(draws, level);
  // Resamples that all agree show no uncertainty, which is not the same as having none.
  return upper - lower > 1e-9 * Math.abs(upper) ? { stdError: sd, lower, upper } : { stdError: NaN, ...NO_INTERVAL };
}

function thresholdRow(threshold: number, scores: Float64Array, labels: Int32Array): ThresholdRow {
  const cases = sum(labels);
  const rightly = (label: number): number =>
    scores.filter((score, i) => labels[i] === label && Number(score >= threshold) === label).length;
  return { threshold, sensitivity: rightly(1) / cases, specificity: rightly(0) / (labels.length - cases) };
}

function coefficientFindings(
  { design, covariates, fit, refits }: Fitted,
  level: number,
): { coefficients: Coefficient[]; covariance: number[][] } {
  const [slopes, ...draws] = [fit, ...refits].map(({ direction }) => unstandardise(direction, covariates).slopes);
  const places = design.names.map((_, column) => covariates.kept.indexOf(column));
  const columns = places.map((j) => drawsOf(draws, (draw) => draw[j] ?? NaN));
  const coefficients = design.names.map((term, column) => ({
    ...untestedCoefficient(term, slopes[places[column]] ?? NaN),
    ...spreadOf(columns[column], level),
  }));
  const varying = columns.map((drawn, column) =>
    Number.isNaN(coefficients[column].stdError) ? drawn.map(() => NaN) : drawn,
  );
  return { coefficients, covariance: covarianceOfDraws(varying) };
}

function definedDraws(refits: Refit[], name: AucName): number[] {
  return refits.map((refit) => refit[name]).filter(Number.isFinite);
}

function aucRows(aucs: Record<AucName, number>, refits: Refit[], level: number): AucRow[] {
  return (Object.keys(AUC_LABELS) as AucName[])
    .filter((name) => !Number.isNaN(aucs[name]))
    .map((name) => ({
      measure: AUC_LABELS[name],
      estimate: aucs[name],
      ...spreadOf(definedDraws(refits, name), level),
    }));
}

/** Each marker alone, and its part in the score. */
function markerRows({
  design,
  covariates: { kept, scale },
  groups,
  fit: { direction, smoothing },
}: Fitted): MarkerRow[] {
  const axes = identity(kept.length);
  return kept.map((column, j) => ({
    term: design.names[column],
    auc: mannWhitneyAuc(groups, rowOf(axes, j)),
    standardised: direction[j],
    ...(smoothing && {
      caseBandwidth: smoothing.bandwidths.cases[j] * scale[j],
      controlBandwidth: smoothing.bandwidths.controls[j] * scale[j],
    }),
  }));
}

/** A column for each method; the rows are the coefficients, then the two in-sample AUCs. */
function methodRows({ design, covariates, compared }: Fitted): MethodRow[] {
  const columns = compared.map(({ direction, aucs }) => [
    ...unstandardise(direction, covariates).slopes,
    aucs.auc,
    aucs.mannWhitneyAuc,
  ]);
  return [...covariates.kept.map((column) => design.names[column]), "fitted AUC", "Mann-Whitney AUC"].map(
    (term, r) => ({
      term,
      ...(Object.fromEntries(compared.map(({ method }, m) => [method, columns[m][r]])) as Record<Method, number>),
    }),
  );
}

function describeMethods({ classes, fit, refits }: Fitted, options: CombineOptions): string {
  const rule = options.bandwidth === "plugin" ? "diagonal plug-in" : "normal-scale";
  const used = fit.method === "smoothed" && !fit.smoothing ? "monotone-empirical" : fit.method;
  return sentences(
    describeCases(classes),
    `The markers were combined linearly by ${METHOD_NAMES[used]}; the coefficients are scaled to unit length.`,
    fit.smoothing && `Normal kernels had ${options.caseBandwidth ? "given" : rule} bandwidths in each class.`,
    refits.length > 0 &&
      `The ${percent(options.level)} intervals are percentiles of ${refits.length} bootstrap refits, drawn within each class. ` +
        "The out-of-bag AUC is the mean Mann-Whitney AUC of each refit's score among the subjects that it left out.",
  );
}

export function combineFindings(fitted: Fitted, options: CombineOptions): FindingsOf<CombineOutputs, CombinationModel> {
  const { groups, fit, compared, refits } = fitted;
  const aucs = { ...fit.aucs, outOfBagAuc: mean(definedDraws(refits, "outOfBagAuc")) };
  const model = buildModel(fitted, fit);
  const { offset, factor } = unstandardise(fit.direction, fitted.covariates);
  const onOwnScale = (scores: Float64Array): Float64Array => scores.map((score) => offset + factor * score);
  const scores = onOwnScale(pooledScores(groups, fit.direction));
  const labels = pooledLabels(groups);
  return {
    ...rowsUsed(fitted.frame),
    ...coefficientFindings(fitted, options.level),
    statistics: { ...aucs, meanLogLik: fit.logLik, ...classSizes(groups) },
    tests: [fitted.test],
    tables: {
      auc: aucRows(aucs, refits, options.level),
      markers: markerRows(fitted),
      thresholds: [thresholdRow(model.threshold, scores, labels)],
      methods: options.compare ? methodRows(fitted) : [],
    },
    plots: [
      fittedCurvePlot(fit.fitted, scores, labels, refits, options.level),
      riskPlot(model, scores, labels),
      ...(fit.smoothing ? [densityPlot(fit.fitted, onOwnScale(fit.scores), factor * fit.smoothing.cell)] : []),
      ...(options.compare ? [methodsPlot(compared)] : []),
    ],
    convergence: { converged: fit.converged, iterations: fit.iterations },
    display: {
      tables: {
        auc: "AUC of the score (only the out-of-bag one is free of overfitting)",
        markers: "Markers",
        thresholds: "Youden threshold of the fitted curve, with its in-sample accuracy",
        methods: "The four methods",
      },
      preciseColumns: ["threshold"],
      labels: {
        mannWhitneyAuc: "Mann-Whitney AUC",
        outOfBagAuc: "Out-of-bag AUC",
        standardised: "Coefficient per SD",
        smoothed: "smoothed",
      },
      methods: describeMethods(fitted, options),
    },
    model,
  };
}
