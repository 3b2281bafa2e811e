import { sum, take, takeRows, toArray, toRows } from "@estimand/core-linalg";
import { buildDesign, Frame, listSome, parseFormula, print, variablesOf } from "@estimand/formula";
import { mean } from "@estimand/probability";
import {
  defineEstimator,
  estimableCovariates,
  formulaOption,
  keepCovariates,
  levelOption,
  percent,
  slopeCoefficients,
  subsetOption,
  weightsOption,
} from "@estimand/registry";
import * as z from "zod";
import { intervalOption } from "../curves/intervals";
import { chooseProfiles, meanProfile, standardisedRow } from "../curves/profiles";
import { stepLayer } from "../curves/step-curve";
import { MOST_CURVES, survivalPlot } from "../curves/survival-plot";
import { lung } from "../data/datasets";
import { baselineHazards } from "../risk-sets/baseline";
import { mergeTimesOption, noEvents, readFollowUp, timeLabel } from "../risk-sets/follow-up";
import { buildRiskSets } from "../risk-sets/risk-sets";
import { warnOfMonotoneLikelihood } from "../risk-sets/warnings";
import { chooseVariance, inferCox } from "./inference";
import { coxCurve, predictCox, predictOptions, type CoxModel } from "./model";
import { simulator } from "./simulator";
import { solveCox } from "./solve";

const LIKE = "Surv(time, status) ~ age + arm";

/**
 * Cox's proportional hazards model, as R's `coxph`. A constant or collinear term gets NaN and a warning.
 *
 * @throws InputError when there are no events.
 * @example cox(rows, { formula: "Surv(time, status) ~ age + strata(centre)" }).coefficients
 */
export const cox = defineEstimator({
  id: "cox",
  title: "Cox proportional hazards regression",
  summary:
    "Estimates hazard ratios from right-censored or start-stop data, with no model for the baseline hazard. " +
    "Takes strata, clusters, offsets and weights, and predicts survival curves for new rows.",
  citation:
    "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34, 187-220.",
  options: {
    formula: formulaOption(LIKE),
    ties: z.enum(["efron", "breslow"]).default("efron").describe("How to treat tied event times"),
    variance: z
      .enum(["model", "robust"])
      .optional()
      .describe("By default robust with cluster() or fractional weights, and model otherwise"),
    interval: intervalOption,
    level: levelOption,
    subset: subsetOption,
    weights: weightsOption("counts under the model variance, sampling weights under the robust one"),
    mergeTimes: mergeTimesOption,
  },
  example: {
    description: "Survival in advanced lung cancer",
    data: lung,
    options: { formula: "Surv(time, status) ~ age + sex + ph.ecog" },
  },
  simulator,

  fit(table, options, context) {
    const formula = parseFormula(options.formula, table, {
      like: LIKE,
      response: true,
      specials: ["strata", "cluster", "offset"],
    });
    const frame = new Frame(table, variablesOf(formula), options);
    const followUp = readFollowUp(frame, formula.response, options.mergeTimes, context);
    const events = sum(followUp.status);
    if (events === 0) throw noEvents();
    const variance = chooseVariance(options.variance, frame, formula.cluster, context);
    const strata = frame.groups(formula.strata);
    const isStratified = strata.levels.length > 1;
    const design = buildDesign(frame, formula, { intercept: "absorbed" });
    const profiles = isStratified
      ? { ...meanProfile(0), groups: strata.levels, codes: strata.codes }
      : chooseProfiles(design);
    const candidates = estimableCovariates(design, context);

    const sets = buildRiskSets(followUp, { codes: strata.codes, count: strata.levels.length });
    const weights = frame.weights ? take(frame.weights, sets.order) : new Float64Array(frame.n).fill(1);
    const offset = frame.total(formula.offset);
    const offsetCenter = offset ? mean(offset) : 0;
    const solution = solveCox({
      sets,
      x: takeRows(candidates.x, sets.order),
      offset: offset && take(offset, sets.order).map((value) => value - offsetCenter),
      weights,
      eventWeights: weights.map((weight, i) => weight * sets.status[i]),
      ties: options.ties,
    });
    const { slopes, logLik, converged, iterations } = solution;
    const covariates = keepCovariates(candidates, solution.informed);
    const uninformed = candidates.kept
      .filter((column) => !covariates.kept.includes(column))
      .map((column) => design.names[column]);
    if (uninformed.length > 0) {
      context.warn(
        "collinear",
        `No coefficient for ${listSome(uninformed)}: within each risk set it is constant or collinear with other terms, as when the strata determine it.`,
      );
    }
    warnOfMonotoneLikelihood(
      solution.diverging.map((j) => design.names[covariates.kept[j]]),
      context,
    );
    const { covariance, tests } = inferCox(solution, variance, frame, formula.cluster, context);

    const model: CoxModel = {
      recipe: design.recipe,
      kept: covariates.kept,
      center: toArray(covariates.center),
      scale: toArray(covariates.scale),
      slopes: toArray(slopes),
      covariance: toRows(covariance),
      offset: { expressions: formula.offset.map((part) => print(part)), center: offsetCenter },
      strata: { expressions: formula.strata.map((part) => print(part)), levels: strata.levels },
      baselines: baselineHazards(solution.problem, slopes),
    };
    const layers = profiles.groups.slice(0, MOST_CURVES).map((group, g) => {
      const x = standardisedRow(model, (column) => profiles.settings[g]?.get(column));
      return stepLayer(
        coxCurve(model, { x, offset: 0, stratum: isStratified ? g : 0 }, options),
        group,
        Math.min(0, sets.time[0]),
      );
    });
    const caption = `Survival ${profiles.description}, with pointwise ${percent(options.level)} intervals.`;
    const stratified = isStratified ? `, stratified by ${model.strata.expressions.join(" and ")},` : "";
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: slopeCoefficients(design.names, covariates, slopes, covariance, options.level),
      statistics: { events, logLik, nullLogLik: solution.atZero.value, aic: 2 * (slopes.length - logLik) },
      tests,
      plots: [
        survivalPlot("Fitted survival", caption, timeLabel(formula.response), layers, { ...followUp, ...profiles }),
      ],
      convergence: { converged, iterations },
      display: {
        ratio: "HR",
        labels: { logLik: "Log partial likelihood", nullLogLik: "... without covariates" },
        methods:
          `Hazard ratios were estimated by Cox regression${stratified} with ${options.ties === "efron" ? "Efron" : "Breslow"}'s rule for ties. ` +
          `The ${percent(options.level)} Wald intervals use ${variance === "robust" ? "robust (sandwich)" : "model-based"} standard errors.`,
      },
      model,
    };
  },

  predictOptions,
  predict: (fit, table, asked) => predictCox(fit.model, fit.options, table, asked),
});
