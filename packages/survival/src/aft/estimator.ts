import { dot, indexRange, quadraticForm, submatrix, toArray, toRows } from "@estimand/core-linalg";
import {
  buildDesign,
  Frame,
  InputError,
  INTERCEPT,
  parseFormula,
  print,
  readIntervalCensored,
  variablesOf,
} from "@estimand/formula";
import {
  chiSquaredForm,
  chooseVariance,
  keptTerms,
  readClusters,
  termTests,
  termTestsTitle,
} from "@estimand/modelling";
import { mean } from "@estimand/probability";
import {
  chiSquaredTest,
  defineEstimator,
  estimableCovariates,
  FitError,
  formulaOption,
  levelOption,
  percent,
  slopeCoefficients,
  subsetOption,
  waldCoefficient,
  weightsOption,
} from "@estimand/registry";
import * as z from "zod";
import { lung } from "../data/datasets";
import { atOption, chooseProfiles, givenProfile } from "../engine/curves/profiles";
import { noEvents, timeLabel } from "../engine/risk-sets/follow-up";
import { warnOfMonotoneLikelihood } from "../engine/regression/checks";
import { LAWS } from "./laws";
import { predictAft, predictOptions, type AftModel } from "./model";
import { fittedPlot, residualPlots } from "./plots";
import { simulator } from "./simulator";
import { solveAft } from "./solve";

const LIKE = "Surv(time, status) ~ age + arm";

/**
 * The accelerated failure time model ln T = x'β + σ ε, as R's `survreg`. A positive coefficient means later events.
 *
 * @throws InputError when there are no events, or one at time 0.
 * @example aft(rows, { formula: "Surv(left, right, type = 'interval2') ~ arm", distribution: "lognormal" })
 */
export const aft = defineEstimator({
  id: "aft",
  title: "Accelerated failure time regression",
  summary:
    "Estimates how covariates stretch or shrink the time to an event, under a Weibull, exponential, lognormal or " +
    "log-logistic law. Times may be exact, or right-, left- or interval-censored. Predicts quantiles and survival.",
  citation:
    "Kalbfleisch, J. D. and Prentice, R. L. (2002). The Statistical Analysis of Failure Time Data, 2nd edition. Wiley.",
  options: {
    formula: formulaOption(LIKE),
    distribution: z
      .enum(["weibull", "exponential", "lognormal", "loglogistic"])
      .default("weibull")
      .describe("The law of the event time"),
    variance: z
      .enum(["model", "robust"])
      .optional()
      .describe("By default robust with cluster() or fractional weights, and model otherwise"),
    at: atOption,
    level: levelOption,
    subset: subsetOption,
    weights: weightsOption("counts under the model variance, sampling weights under the robust one"),
  },
  example: {
    description: "Survival in advanced lung cancer",
    data: lung,
    options: { formula: "Surv(time, status) ~ age + sex + ph.ecog" },
  },
  simulator,

  fit(table, options, context) {
    const { distribution, level } = options;
    const formula = parseFormula(options.formula, table, {
      like: LIKE,
      response: true,
      specials: ["cluster", "offset"],
    });
    if (!formula.intercept)
      throw new InputError("bad-formula", "The model needs its intercept, which carries the unit of time.");
    const frame = new Frame(table, variablesOf(formula), options);
    const { left, right, notes } = readIntervalCensored(frame, formula.response);
    context.note(...notes);
    frame.expectEach(
      right,
      (end) => end > 0,
      "zero-time",
      "the time of an event must be positive, since its logarithm is modelled",
    );
    const { events, end } = summariseEnds(left, right);
    if (events === 0) throw noEvents();
    const variance = chooseVariance(options.variance, frame, formula.cluster, context);
    const design = buildDesign(frame, formula, { intercept: "absorbed" });
    const profiles = options.at ? givenProfile(design.recipe, options.at, frame.n) : chooseProfiles(design);
    const covariates = estimableCovariates(design, context);
    const p = covariates.kept.length;

    const offset = frame.total(formula.offset);
    const weights = frame.weights ?? new Float64Array(frame.n).fill(1);
    const { low, high, jacobian } = logTimes(left, right, weights, offset);
    const hasScale = distribution !== "exponential";
    const problem = { law: LAWS[distribution], low, high, x: covariates.x, weights, hasScale };
    const clusters = readClusters(frame, formula.cluster, p + 1, context);
    const fit = solveAft(problem, variance === "robust" ? { clusters } : undefined);
    if (fit.diverging.includes(p + 1) || !Number.isFinite(fit.logLik) || fit.scale < 1e-10)
      throw new FitError(
        "no-scale",
        "The scale runs to 0 or to infinity: the times are fitted exactly, or say nothing of their spread. Use fewer terms, or the exponential law.",
      );
    const runaway = fit.diverging.filter((j) => j > 0).map((j) => design.names[covariates.kept[j - 1]]);
    warnOfMonotoneLikelihood(runaway.length === 0 && fit.diverging.length > 0 ? [INTERCEPT] : runaway, context);
    if (fit.converged && fit.covariance.data.some(Number.isNaN))
      context.warn(
        "singular-information",
        "The data do not determine every parameter, so there are no standard errors.",
      );

    const model: AftModel = {
      recipe: design.recipe,
      kept: covariates.kept,
      center: toArray(covariates.center),
      scale: toArray(covariates.scale),
      distribution,
      coefficients: toArray(fit.coefficients),
      errorScale: fit.scale,
      covariance: toRows(fit.covariance),
      offset: { expressions: formula.offset.map((part) => print(part)), center: offset ? mean(offset) : 0 },
    };
    const slopes = fit.coefficients.subarray(1);
    const slopeCovariance = submatrix(fit.covariance, indexRange(p + 1).subarray(1));
    const origin = [1, ...model.center.map((center, j) => -center / model.scale[j])];

    const logLik = fit.logLik + jacobian;
    const terms = termTests(keptTerms(design.terms, covariates.kept), slopes, slopeCovariance);

    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: [
        waldCoefficient(
          INTERCEPT,
          dot(origin, fit.coefficients),
          Math.sqrt(quadraticForm(fit.covariance, [...origin, 0])),
          level,
        ),
        ...slopeCoefficients(design.names, covariates, slopes, slopeCovariance, level),
        ...(hasScale
          ? [waldCoefficient("log(scale)", Math.log(fit.scale), Math.sqrt(model.covariance[p + 1][p + 1]), level)]
          : []),
      ],
      statistics: {
        events,
        scale: fit.scale,
        logLik,
        nullLogLik: fit.nullLogLik + jacobian,
        aic: 2 * (p + 1 + Number(hasScale) - logLik),
      },
      tests:
        p === 0
          ? []
          : [
              ...(variance === "model"
                ? [chiSquaredTest("likelihood ratio", 2 * (fit.logLik - fit.nullLogLik), p)]
                : []),
              chiSquaredTest("Wald", chiSquaredForm(slopeCovariance, slopes), p),
            ],
      tables: { terms },
      plots: [fittedPlot(model, profiles, end, timeLabel(formula.response), level), ...residualPlots(model, problem)],
      convergence: { converged: fit.converged, iterations: fit.iterations },
      display: {
        ratio: "exp(Est.)",
        tables: termTestsTitle(terms),
        labels: { nullLogLik: "... without covariates" },
        methods:
          `An accelerated failure time model with the ${distribution} law was fitted by maximum likelihood; the exponential of a covariate's coefficient is a ratio of times. ` +
          `The ${percent(level)} Wald intervals use ${variance === "robust" ? "robust (sandwich)" : "model-based"} standard errors.`,
      },
      model,
    };
  },

  predictOptions,
  predict: (fit, table, asked) => predictAft(fit.model, fit.options.level, table, asked),
});

/** `jacobian` takes a log-likelihood from the scale of log time to that of time. */
function logTimes(
  left: Float64Array,
  right: Float64Array,
  weights: Float64Array,
  offset?: Float64Array,
): { low: Float64Array; high: Float64Array; jacobian: number } {
  const [low, high] = [new Float64Array(left.length), new Float64Array(left.length)];
  let jacobian = 0;
  for (let i = 0; i < left.length; i++) {
    const logLeft = Math.log(left[i]);
    const shift = offset ? offset[i] : 0;
    if (left[i] === right[i]) jacobian -= weights[i] * logLeft;
    low[i] = logLeft - shift;
    high[i] = (left[i] === right[i] ? logLeft : Math.log(right[i])) - shift;
  }
  return { low, high, jacobian };
}

/** The number of events, and the last finite time. */
function summariseEnds(left: Float64Array, right: Float64Array): { events: number; end: number } {
  const summary = { events: 0, end: 0 };
  for (let i = 0; i < left.length; i++) {
    if (right[i] < Infinity) summary.events++;
    summary.end = Math.max(summary.end, right[i] < Infinity ? right[i] : left[i]);
  }
  return summary;
}
