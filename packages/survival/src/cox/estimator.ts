import { sum, take, toArray, toRows } from "@estimand/core-linalg";
import { buildDesign, Frame, InputError, parseFormula, print, variablesOf } from "@estimand/formula";
import { mean } from "@estimand/probability";
import {
  defineEstimator,
  estimableCovariates,
  formulaOption,
  levelOption,
  percent,
  slopeCoefficients,
  subsetOption,
  weightsOption,
} from "@estimand/registry";
import * as z from "zod";
import { bandOptions, presentBands, sampleSpan } from "../curves/bands";
import { survivalSteps } from "../curves/hazard-estimates";
import { intervalOption } from "../curves/intervals";
import { atOption, chooseProfiles, givenProfile, meanProfile, standardisedRow } from "../curves/profiles";
import { stepLayer } from "../curves/step-curve";
import { MOST_CURVES, survivalPlot } from "../curves/survival-plot";
import { lung } from "../data/datasets";
import { baselineHazards } from "../risk-sets/baseline";
import { exactLikelihood } from "../risk-sets/exact-ties";
import { mergeTimesOption, noEvents, readFollowUp, timeLabel } from "../risk-sets/follow-up";
import { buildRiskSets, eventWeightsOf } from "../risk-sets/risk-sets";
import { keepInformed, warnOfMonotoneLikelihood } from "../risk-sets/warnings";
import { diagnose, diagnosticOptions, residualTables } from "./diagnostics";
import { chooseVariance, inferCox, keptTerms, readClusters, termTests, termTestsTitle } from "./inference";
import { coxHazard, predictCox, predictOptions, type CoxModel } from "./model";
import { simulator } from "./simulator";
import { solveCox } from "./solve";

const LIKE = "Surv(time, status) ~ age + arm";
const TIE_RULES = {
  efron: "Efron's rule",
  breslow: "Breslow's rule",
  exact: "the exact (discrete logistic) likelihood",
};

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
    "Takes strata, clusters, offsets and weights, checks proportional hazards, and predicts survival curves with simultaneous bands.",
  citation:
    "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34, 187-220.",
  options: {
    formula: formulaOption(LIKE),
    ties: z.enum(["efron", "breslow", "exact"]).default("efron").describe("How to treat tied event times"),
    variance: z
      .enum(["model", "robust"])
      .optional()
      .describe("By default robust with cluster() or fractional weights, and model otherwise"),
    ...diagnosticOptions,
    at: atOption,
    ...bandOptions,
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
    const isExact = options.ties === "exact";
    if (isExact && (frame.weights || variance === "robust"))
      throw new InputError(
        "bad-option",
        "Exact ties take no weights, clusters or robust variance. Use Efron's rule.",
        "ties",
      );
    const strata = frame.groups(formula.strata);
    const isStratified = strata.levels.length > 1;
    const sets = buildRiskSets(followUp, { codes: strata.codes, count: strata.levels.length });
    const design = buildDesign(frame, formula, { intercept: "absorbed", order: sets.order });
    const given = options.at && givenProfile(design.recipe, options.at, frame.n);
    const profiles = isStratified
      ? { ...(given ?? meanProfile(0)), groups: strata.levels, codes: sets.order.map((i) => strata.codes[i]) }
      : (given ?? chooseProfiles(design));
    const candidates = estimableCovariates(design, context);

    const weights = frame.weights ? take(frame.weights, sets.order) : new Float64Array(frame.n).fill(1);
    const offset = frame.total(formula.offset);
    const offsetCenter = offset ? mean(offset) : 0;
    const solution = solveCox(
      {
        sets,
        x: candidates.x,
        offset: offset && take(offset, sets.order).map((value) => value - offsetCenter),
        weights,
        eventWeights: eventWeightsOf(sets, weights),
        ties: options.ties === "efron" ? "efron" : "breslow",
      },
      isExact ? exactLikelihood : undefined,
    );
    const { slopes, logLik, converged, iterations } = solution;
    const covariates = keepInformed(candidates, solution.informed, design.names, context);
    warnOfMonotoneLikelihood(
      solution.diverging.map((j) => design.names[covariates.kept[j]]),
      context,
    );
    const grouped = readClusters(frame, formula.cluster, slopes.length, context);
    const clusters = grouped && { ...grouped, codes: sets.order.map((i) => grouped.codes[i]) };
    const { covariance, tests } = inferCox(solution, variance, clusters, context);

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
      response: formula.response ? print(formula.response) : "",
      span: sampleSpan(followUp, sum(weights)),
    };
    const curves = profiles.groups.slice(0, MOST_CURVES).map((group, g) => {
      const x = standardisedRow(model, (column) => profiles.settings[isStratified ? 0 : g].get(column));
      return { group, curve: coxHazard(model, { x, offset: 0, stratum: isStratified ? g : 0 }) };
    });
    const layers = curves.map(({ group, curve }) =>
      stepLayer(survivalSteps(curve, options), group, Math.min(0, sets.time[0])),
    );
    const label = timeLabel(formula.response);
    const bands = options.band && presentBands(curves, model.span, options, label);
    if (bands && variance === "robust")
      context.warn(
        "band-not-robust",
        "The band uses the robust covariance of the coefficients, but takes the baseline's error from independent rows whose weights are counts.",
      );
    const fitted = {
      solution,
      followUp,
      covariance,
      clusters,
      scale: covariates.scale,
      names: covariates.kept.map((column) => design.names[column]),
    };
    const checks = options.diagnostics
      ? diagnose(
          fitted,
          keptTerms(design.terms, covariates.kept),
          { ...options, isExact, variance, timeLabel: label },
          context,
        )
      : undefined;
    const terms = termTests(design.terms, covariates.kept, slopes, covariance);
    const caption = `Survival ${profiles.description}, with pointwise ${percent(options.level)} intervals.`;
    const stratified = isStratified ? `, stratified by ${model.strata.expressions.join(" and ")},` : "";
    return {
      n: frame.n,
      dropped: frame.dropped,
      coefficients: slopeCoefficients(design.names, covariates, slopes, covariance, options.level),
      statistics: {
        events,
        logLik,
        nullLogLik: solution.atZero.value,
        aic: 2 * (slopes.length - logLik),
        ...checks?.statistics,
      },
      tests: [...tests, ...(checks?.tests ?? [])],
      tables: {
        terms,
        ...(bands && { bands: bands.rows }),
        ...checks?.tables,
        ...(options.residuals && residualTables(fitted, frame.rows)),
      },
      plots: [
        survivalPlot("Fitted survival", caption, label, layers, {
          start: followUp.start && take(followUp.start, sets.order),
          time: sets.time,
          ...profiles,
        }),
        ...(bands ? [bands.plot] : []),
        ...(checks?.plots ?? []),
      ],
      convergence: { converged, iterations },
      display: {
        ratio: "HR",
        tables: {
          ...termTestsTitle(terms),
          ...(bands && { bands: "Simultaneous bands" }),
          ...(checks && { proportionalHazards: "Tests of proportional hazards" }),
        },
        labels: {
          logLik: "Log partial likelihood",
          nullLogLik: "... without covariates",
          concordanceStdError: "... its standard error",
          unoConcordance: "Uno's concordance",
        },
        methods:
          `Hazard ratios were estimated by Cox regression${stratified} with ${TIE_RULES[options.ties]} for ties. ` +
          `The ${percent(options.level)} Wald intervals use ${variance === "robust" ? "robust (sandwich)" : "model-based"} standard errors.`,
      },
      model,
    };
  },

  predictOptions,
  predict: (fit, table, asked) => predictCox(fit.model, fit.options, table, asked),
});
