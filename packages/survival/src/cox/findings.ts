import { sum, take, toArray, toRows } from "@estimand/core-linalg";
import { print } from "@estimand/formula";
import { codingOf, rowsUsed, termTestsTitle, type Variance } from "@estimand/modelling";
import type { FindingsOf, FitContext, Plot } from "@estimand/registry";
import { presentCurves } from "../engine/cox/findings";
import { coxHazard, type CoxModel } from "../engine/cox/predict";
import { sampleSpan, type BandRow } from "../engine/curves/bands";
import { profileRows } from "../engine/curves/profiles";
import { MOST_CURVES } from "../engine/curves/survival-plot";
import { describeErrors, presentSlopes, printEach } from "../engine/regression/findings";
import { baselineHazards } from "../engine/risk-sets/baseline";
import { timeLabel } from "../engine/risk-sets/follow-up";
import { diagnose, residualTables, type FittedCox } from "./diagnostics";
import type { CoxOptions } from "./options";
import type { CoxOutputs } from "./outputs";

const TIE_RULES = {
  efron: "Efron's rule",
  breslow: "Breslow's rule",
  exact: "the exact (discrete logistic) likelihood",
};

const LABELS = {
  logLik: "Log partial likelihood",
  nullLogLik: "... without covariates",
  concordanceStdError: "... its standard error",
  unoConcordance: "Uno's concordance",
};

function modelOf(fitted: FittedCox): CoxModel {
  const { formula, response, design, strata, followUp, offsetCenter, solution, covariates, covariance } = fitted;
  const { problem, slopes } = solution;
  return {
    ...codingOf(design, covariates),
    slopes: toArray(slopes),
    covariance: toRows(covariance),
    offset: { expressions: printEach(formula.offset), center: offsetCenter },
    strata: { expressions: printEach(formula.strata), levels: strata },
    baselines: baselineHazards(problem, slopes),
    response: print(response),
    span: sampleSpan(followUp, sum(problem.weights)),
  };
}

function fittedCurves(fitted: FittedCox, model: CoxModel, options: CoxOptions): { plots: Plot[]; bands?: BandRow[] } {
  const { profiles, followUp, strata, response } = fitted;
  const { order, time } = fitted.problem.sets;
  const rows = profileRows(profiles, model);
  const curves = profiles.groups.slice(0, MOST_CURVES).map((group, g) => {
    const subject = strata.length > 1 ? { x: rows[0], stratum: g } : { x: rows[g], stratum: 0 };
    return { group, curve: coxHazard(model, { ...subject, offset: 0 }) };
  });
  const atRisk = { start: followUp.start && take(followUp.start, order), time, ...profiles };
  const axis = { timeLabel: timeLabel(response), origin: Math.min(0, time[0]) };
  return presentCurves(curves, { ...atRisk, ...axis, span: model.span }, options);
}

function methodsOf({ strata }: CoxModel, variance: Variance, { ties, level }: CoxOptions): string {
  const stratified = strata.levels.length > 1 ? `, stratified by ${strata.expressions.join(" and ")},` : "";
  return `Hazard ratios were estimated by Cox regression${stratified} with ${TIE_RULES[ties]} for ties. ${describeErrors(variance, level)}`;
}

export function coxFindings(
  fitted: FittedCox,
  options: CoxOptions,
  context: FitContext,
): FindingsOf<CoxOutputs, CoxModel> {
  const { covariance, variance } = fitted;
  const { slopes, logLik, atZero, converged, iterations } = fitted.solution;
  const model = modelOf(fitted);
  const { plots, bands } = fittedCurves(fitted, model, options);
  if (bands && variance === "robust")
    context.warn(
      "band-not-robust",
      "The band uses the robust covariance of the coefficients, but takes the baseline's error from independent rows whose weights are counts.",
    );
  const diagnostics = options.diagnostics ? diagnose(fitted, options, context) : undefined;
  const { terms, ...estimates } = presentSlopes(fitted, slopes, covariance, options.level);
  const events = sum(fitted.followUp.status);
  return {
    ...rowsUsed(fitted.frame),
    ...estimates,
    statistics: {
      events,
      logLik,
      nullLogLik: atZero.value,
      aic: 2 * (slopes.length - logLik),
      ...diagnostics?.statistics,
    },
    tests: [...fitted.tests, ...(diagnostics?.tests ?? [])],
    tables: {
      terms,
      ...(bands && { bands }),
      ...diagnostics?.tables,
      ...(options.residuals && residualTables(fitted)),
    },
    plots: [...plots, ...(diagnostics?.plots ?? [])],
    convergence: { converged, iterations },
    display: {
      ratio: "HR",
      tables: {
        ...termTestsTitle(terms),
        ...(bands && { bands: "Simultaneous bands" }),
        ...(diagnostics && { proportionalHazards: "Tests of proportional hazards" }),
      },
      labels: { ...LABELS },
      methods: methodsOf(model, variance, options),
    },
    model,
  };
}
