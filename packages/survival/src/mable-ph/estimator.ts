import { checkDegreeOptions, degreeOptions } from "@estimand/bernstein/engine";
import { extent, indexRange, submatrix, sum, toArray, toRows } from "@estimand/core-linalg";
import {
  buildDesign,
  didYouMean,
  Frame,
  parseFormula,
  quote,
  readIntervalCensored,
  variablesOf,
  type IntervalCensored,
} from "@estimand/formula";
import { chiSquaredForm } from "@estimand/modelling";
import {
  chiSquaredTest,
  defineEstimator,
  estimableCovariates,
  formulaOption,
  InputError,
  levelOption,
  percent,
  slopeCoefficients,
  subsetOption,
  weightsOption,
  type Covariates,
} from "@estimand/registry";
import * as z from "zod";
import { breastCosmesis } from "../data/datasets";
import { chooseProfiles } from "../engine/curves/profiles";
import { noEvents, timeLabel } from "../engine/risk-sets/follow-up";
import { warnOfMonotoneLikelihood } from "../engine/regression/checks";
import { fitAtChosenDegree } from "./degree";
import { predictMablePh, predictOptions, type MablePhModel } from "./model";
import { mablePhPlots } from "./plots";
import { prepareRows } from "./prepare";
import { compareWithSemiparametric } from "./semiparametric";
import { simulator } from "./simulator";

const LIKE = "Surv(left, right, type = 'interval2') ~ arm";

/**
 * Proportional hazards with a Bernstein baseline, for exact, right- and interval-censored times (Guan 2021).
 * Unlike the paper's, the standard errors allow for the estimated baseline.
 *
 * @throws InputError for a reversed interval, a time outside the support, or no events.
 * @example mablePh(rows, { formula: "Surv(left, right, type = 'interval2') ~ treatment" }).coefficients[0].estimate
 */
export const mablePh = defineEstimator({
  id: "mable-ph",
  title: "Proportional hazards with a smooth Bernstein baseline",
  summary:
    "Estimates hazard ratios and smooth survival, density and hazard curves when event times are known exactly or only to lie in an interval. " +
    "The baseline is a mixture of beta densities whose degree is chosen from the data.",
  citation:
    "Guan, Z. (2021). Maximum approximate Bernstein likelihood estimation in proportional hazard model for interval-censored data. Statistics in Medicine 40, 758-778.",
  options: {
    formula: formulaOption(LIKE),
    ...degreeOptions,
    settle: z
      .boolean()
      .default(true)
      .describe("With no degree or range given, double the chosen degree until the coefficients stop moving"),
    support: z
      .number()
      .positive()
      .optional()
      .describe("A time by which every event is known to happen; by default, mass may lie beyond the last time"),
    fixed: z
      .record(z.string(), z.number())
      .optional()
      .describe("Hold every coefficient at these values, and fit the baseline alone"),
    variance: z
      .enum(["model", "paper"])
      .default("model")
      .describe("paper treats the baseline as known, which makes the errors far too small"),
    level: levelOption,
    subset: subsetOption,
    weights: weightsOption("how many subjects each row stands for"),
  },
  example: {
    description: "Months to breast retraction after radiotherapy, with or without chemotherapy",
    data: breastCosmesis,
    options: { formula: "Surv(left, right, type = 'interval2') ~ chemo" },
  },
  simulator,

  fit(table, options, context) {
    checkDegreeOptions(options);
    const formula = parseFormula(options.formula, table, { like: LIKE, response: true });
    const frame = new Frame(table, variablesOf(formula), options);
    const intervals = readIntervalCensored(frame, formula.response);
    context.note(...intervals.notes);
    const events = sum(intervals.right.map((end) => Number(end < Infinity)));
    if (events === 0) throw noEvents();
    const horizon = readHorizon(frame, intervals, options.support);
    const design = buildDesign(frame, formula, { intercept: "absorbed" });
    const profiles = chooseProfiles(design);
    const covariates = estimableCovariates(design, context);
    const p = covariates.kept.length;
    const termOf = (j: number): string => design.names[covariates.kept[j]];

    // With neither covariates nor censoring to the right, nothing could put mass beyond the last time.
    const hasTail = options.support === undefined && (p > 0 || events < frame.n);
    const { data, constant } = prepareRows(intervals, covariates.x, frame.weights, horizon, hasTail);
    const fixed = options.fixed && readFixedSlopes(options.fixed, design.names, covariates);
    const { fit, path } = fitAtChosenDegree(data, constant, fixed, options, context);
    const { degree, slopes, logLik, converged, iterations, gap } = fit;

    const joint = fit.covariance();
    const covariance = options.variance === "paper" ? fit.covarianceGivenWeights() : submatrix(joint, indexRange(p));
    if (fixed) covariance.data.fill(NaN);
    else if (covariance.data.some(Number.isNaN))
      context.warn(
        "singular-information",
        "The data do not separate the coefficients from the baseline, so there are no standard errors.",
      );
    if (options.variance === "paper")
      context.warn("paper-variance", "The paper's standard errors treat the baseline as known, and are too small.");
    if (frame.weights?.some((weight) => !Number.isInteger(weight))) {
      context.warn(
        "fractional-weights",
        "The weights are not whole numbers, but the standard errors treat them as counts of subjects.",
      );
    }
    warnOfMonotoneLikelihood(fit.diverging.map(termOf), context);
    const coefficients = slopeCoefficients(design.names, covariates, slopes, covariance, options.level);
    const isComparable = p > 0 && !fixed && fit.diverging.length === 0;
    const semiparametric = isComparable
      ? compareWithSemiparametric(data, covariates, coefficients, options.level, context)
      : [];

    const model: MablePhModel = {
      recipe: design.recipe,
      kept: covariates.kept,
      center: toArray(covariates.center),
      scale: toArray(covariates.scale),
      slopes: toArray(slopes),
      anchor: toArray(fit.anchor),
      anchorPredictor: fit.anchorPredictor,
      horizon,
      weights: [...fit.weights, ...(hasTail ? [] : [0])],
      covariance: toRows(joint),
    };
    const freeParameters = fit.weights.length - 1 + (fixed ? 0 : p);
    const errors =
      options.variance === "paper"
        ? "treat the baseline as known"
        : "come from the joint information of the coefficients and the baseline, at that degree";
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients,
      statistics: { events, degree, logLik, aic: 2 * (freeParameters - logLik), horizon },
      tests: p > 0 && !fixed ? [chiSquaredTest("Wald", chiSquaredForm(covariance, slopes), p)] : [],
      tables: {
        semiparametric,
        components: model.weights
          .map((weight, component) => ({ component, weight }))
          .filter(({ weight }) => weight > 0),
        baselineCovariates: model.anchor.map((value, j) => ({
          term: termOf(j),
          value: model.center[j] + value * model.scale[j],
        })),
        ...path.tables,
      },
      plots: [
        ...mablePhPlots(model, profiles, intervals.left, timeLabel(formula.response), options.level),
        ...path.plots,
      ],
      convergence: { converged, iterations, gap },
      display: {
        ratio: "HR",
        tables: {
          ...(semiparametric.length > 0 && {
            semiparametric: "Log hazard ratios of the semiparametric fit, with no model for the baseline",
          }),
        },
        labels: { gap: "Gap, in SEs" },
        methods:
          `A proportional hazards model with a Bernstein polynomial baseline on [0, ${horizon}] was fitted by maximum likelihood, reading intervals as (left, right]. ` +
          `${path.methods} Standard errors and ${percent(options.level)} Wald intervals ${errors}.`,
      },
      model,
    };
  },

  predictOptions,
  predict: (fit, table, asked) => predictMablePh(fit.model, fit.options.level, table, asked),
});

/** The end of the baseline's interval: the known support, or else the last finite time. */
function readHorizon(frame: Frame, { left, right }: IntervalCensored, support: number | undefined): number {
  const last = right.map((end, i) => (end < Infinity ? end : left[i]));
  if (support !== undefined) {
    frame.expectEach(
      last,
      (time, i) => time <= support && left[i] < support,
      "outside-support",
      `the time must be inside the support, which ends at ${support}`,
    );
  }
  const horizon = support ?? extent(last)[1];
  if (horizon === 0) throw new InputError("constant-variable", "Every time is 0, so there is no curve to fit.");
  return horizon;
}

function readFixedSlopes(fixed: Record<string, number>, names: string[], { kept, scale }: Covariates): Float64Array {
  const stranger = Object.keys(fixed).find((term) => !names.includes(term));
  if (stranger !== undefined)
    throw new InputError(
      "bad-option",
      `There is no term ${quote(stranger)} to fix.${didYouMean(stranger, names)}`,
      "fixed",
    );
  return scale.map((spread, j) => {
    const term = names[kept[j]];
    if (!Object.hasOwn(fixed, term))
      throw new InputError("bad-option", `Fix every coefficient or none: ${term} has no value.`, "fixed");
    return fixed[term] * spread;
  });
}
