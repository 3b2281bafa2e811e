import { indicesWhere, takeRows } from "@estimand/core-linalg";
import { buildDesign, Frame, parseFormula, variablesOf, type Expression } from "@estimand/formula";
import { bundledData, defineEstimator, estimableCovariates, InputError, percent, replicates } from "@estimand/registry";
import * as z from "zod";
import { countClasses, describeClasses, readClasses } from "../curve/status";
import { bootstrapCombination } from "./bootstrap";
import { checkSmoothing, testAssociation, warnOfSeparation } from "./diagnostics";
import { eachClass, pooledLabels, pooledScores } from "./groups";
import { combineMarkers, EFFORTS, METHODS, type Method } from "./methods";
import { buildModel, predictRisks, scoreHeldOut, unstandardise, type CombinationModel } from "./model";
import { LIKE, options, readSettings, type CombineOptions } from "./options";
import { densityPlot, fittedCurvePlot, methodsPlot, riskPlot } from "./plots";
import { simulator } from "./simulator";
import { aucRows, aucsOf, coefficientRows, markerRows, methodRows, thresholdRow } from "./tables";

const MOST_MARKERS = 50;

const METHOD_NAMES: Record<Method, string> = {
  smoothed: "maximum smoothed likelihood, assuming only that risk rises with the score",
  "monotone-empirical":
    "maximum empirical likelihood under a monotone density ratio (Chen et al. 2016), with a random search",
  "exponential-tilt": "logistic regression, with the ROC curve of the exponential tilt model (Qin and Zhang 2010)",
  "max-auc": "maximising a sigmoid approximation to the AUC (Ma and Huang 2007)",
};

/**
 * The linear score of several markers that best tells cases from controls, with its ROC curve and risks.
 * The coefficients have unit length, and cases score higher.
 *
 * @throws InputError unless the status has two levels, with two rows of each, and some marker varies.
 * @example rocCombine.predict(rocCombine(rows, { formula: "status ~ log(ca199) + log(ca125)" }), patients, { prevalence: 0.05 })
 */
export const rocCombine = defineEstimator({
  id: "roc-combine",
  title: "Combination of markers",
  summary:
    "Finds the linear score of several markers that best tells cases from controls, with a smooth concave ROC curve, " +
    "an out-of-bag AUC, and risks for new subjects. It assumes only that risk rises with the score, " +
    "so unlike logistic regression it stays valid when some subjects are mislabelled.",
  citation:
    "Zheng, F., Li, P. and Yu, T. Maximum smoothed likelihood method for the combination of multiple diagnostic tests, with application to the ROC estimation. Preprint.",
  options,
  tasks: [bootstrapCombination],
  example: {
    description: "Two serum markers for pancreatic cancer against pancreatitis",
    data: bundledData(
      "pancreatic-biomarkers.csv",
      "Wieand et al. (1989)",
      () => import("../data/pancreatic-biomarkers.csv?raw"),
    ),
    options: { formula: "status ~ log(ca199) + log(ca125)", compare: true },
  },
  simulator,

  *fit(table, options, context) {
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    const frame = new Frame(table, variablesOf(formula), options);
    const { classes, isCase } = readClasses(frame, formula.response as Expression, options.case);
    context.note(describeClasses(classes));
    const sizes = countClasses(isCase);
    const design = buildDesign(frame, formula, { intercept: "absorbed" });
    const { names, recipe } = design;
    if (names.length === 0) throw new InputError("bad-formula", `The formula names no marker. Write it like ${LIKE}.`);
    if (names.length > MOST_MARKERS)
      throw new InputError("limit", `The formula gives ${names.length} markers; the limit is ${MOST_MARKERS}.`);
    const covariates = estimableCovariates(design, context);
    if (covariates.kept.length === 0)
      throw new InputError(
        "constant-marker",
        "Every marker is constant in the rows used, so there is nothing to combine.",
      );
    const settings = readSettings(options, names, covariates, sizes);
    const groups = eachClass({ cases: 1, controls: 0 }, (label) =>
      takeRows(
        covariates.x,
        indicesWhere(frame.n, (i) => isCase[i] === label),
      ),
    );

    const fit = combineMarkers(groups, settings, EFFORTS.full, context.random);
    const compared = (options.compare ? METHODS : []).map((method) => ({
      method,
      ...(method === options.method
        ? fit
        : combineMarkers(groups, { ...settings, method }, EFFORTS.full, context.random)),
    }));
    for (const { method } of compared.filter((other) => !other.converged && other.method !== options.method))
      context.warn(
        "comparator-not-converged",
        `The ${method} fit did not converge, so its column is not to be trusted.`,
      );
    const { values: refits } = yield* replicates(bootstrapCombination, { groups, settings }, options.bootstrap);

    const aucs = aucsOf(groups, fit, refits);
    const test = testAssociation(groups, context);
    if (aucs.mannWhitneyAuc === 1) warnOfSeparation(context);
    if (fit.smoothing) checkSmoothing(covariates, names, aucs.mannWhitneyAuc - aucs.auc, context);
    const model: CombinationModel = { classes, recipe, ...buildModel(fit, covariates, names.length, sizes) };
    const { offset, factor } = unstandardise(fit.direction, covariates);
    const onOwnScale = (scores: Float64Array): Float64Array => scores.map((score) => offset + factor * score);
    const [scores, labels] = [onOwnScale(pooledScores(groups, fit.direction)), pooledLabels(groups)];
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: coefficientRows(names, covariates, fit, refits, options.level),
      statistics: { ...aucs, meanLogLik: fit.logLik, ...sizes },
      tests: [test],
      tables: {
        auc: aucRows(aucs, refits, options.level),
        markers: markerRows(names, covariates, groups, fit),
        thresholds: [thresholdRow(model.threshold, scores, labels)],
        methods: options.compare ? methodRows(names, covariates, groups, compared) : [],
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
        methods: `${describeClasses(classes)} ${describeMethods(options, fit.smoothing !== undefined, refits.length)}`,
      },
      model,
    };
  },

  predictOptions: {
    prevalence: z
      .number()
      .gt(0)
      .lt(1)
      .optional()
      .describe("The share of cases among those to predict for; the sample's by default"),
  },
  predict: (fit, table, { prevalence }) => predictRisks(fit.model, table, prevalence),
  score: (fit, table) => scoreHeldOut(fit.model, table, fit.options.level),
});

function describeMethods(
  { method, caseBandwidth, bandwidth, level }: CombineOptions,
  isSmoothed: boolean,
  refits: number,
): string {
  const rule = caseBandwidth ? "given" : bandwidth === "plugin" ? "diagonal plug-in" : "normal-scale";
  const used = method === "smoothed" && !isSmoothed ? "monotone-empirical" : method;
  return [
    `The markers were combined linearly by ${METHOD_NAMES[used]}; the coefficients are scaled to unit length.`,
    isSmoothed && `Normal kernels had ${rule} bandwidths in each class.`,
    refits > 0 &&
      `The ${percent(level)} intervals are percentiles of ${refits} bootstrap refits, drawn within each class. ` +
        "The out-of-bag AUC is the mean Mann-Whitney AUC of each refit's score among the subjects that it left out.",
  ]
    .filter(Boolean)
    .join(" ");
}
