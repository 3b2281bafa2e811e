import { sum, take, toArray, toRows } from "@estimand/core-linalg";
import { print } from "@estimand/formula";
import {
  codingOf,
  keptTerms,
  rowsUsed,
  slopeFindings,
  standardisedRow,
  termTests,
  termTestsTitle,
  type Variance,
} from "@estimand/modelling";
import { percent, type FindingsOf, type FitContext, type Plot } from "@estimand/registry";
import { coxHazard, type CoxModel } from "../engine/cox/predict";
import { presentBands, sampleSpan, type BandRow } from "../engine/curves/bands";
import { survivalSteps } from "../engine/curves/hazard-estimates";
import { stepLayer } from "../engine/curves/step-curve";
import { MOST_CURVES, survivalPlot } from "../engine/curves/survival-plot";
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

function modelOf({
  formula,
  response,
  design,
  strata,
  followUp,
  offsetCenter,
  solution,
  covariates,
  covariance,
}: FittedCox): CoxModel {
  const { problem, slopes } = solution;
  return {
    ...codingOf(design, covariates),
    slopes: toArray(slopes),
    covariance: toRows(covariance),
    offset: { expressions: formula.offset.map((part) => print(part)), center: offsetCenter },
    strata: { expressions: formula.strata.map((part) => print(part)), levels: strata },
    baselines: baselineHazards(problem, slopes),
    response: print(response),
    span: sampleSpan(followUp, sum(problem.weights)),
  };
}

function presentCurves(fitted: FittedCox, model: CoxModel, options: CoxOptions): { plots: Plot[]; bands?: BandRow[] } {
  const { profiles, followUp, strata } = fitted;
  const { order, time } = fitted.problem.sets;
  const isStratified = strata.length > 1;
  const curves = profiles.groups.slice(0, MOST_CURVES).map((group, g) => {
    const x = standardisedRow(model, (column) => profiles.settings[isStratified ? 0 : g].get(column));
    return { group, curve: coxHazard(model, { x, offset: 0, stratum: isStratified ? g : 0 }) };
  });
  const layers = curves.map(({ group, curve }) =>
    stepLayer(survivalSteps(curve, options), group, Math.min(0, time[0])),
  );
  const label = timeLabel(fitted.response);
  const caption = `Survival ${profiles.description}, with pointwise ${percent(options.level)} intervals.`;
  const atRisk = { start: followUp.start && take(followUp.start, order), time, ...profiles };
  const plot = survivalPlot("Fitted survival", caption, label, layers, atRisk);
  if (!options.band) return { plots: [plot] };
  const bands = presentBands(curves, model.span, options, label);
  return { plots: [plot, bands.plot], bands: bands.rows };
}

function methodsOf({ strata }: CoxModel, variance: Variance, { ties, level }: CoxOptions): string {
  const stratified = strata.levels.length > 1 ? `, stratified by ${strata.expressions.join(" and ")},` : "";
  return (
    `Hazard ratios were estimated by Cox regression${stratified} with ${TIE_RULES[ties]} for ties. ` +
    `The ${percent(level)} Wald intervals use ${variance === "robust" ? "robust (sandwich)" : "model-based"} standard errors.`
  );
}

export function coxFindings(
  fitted: FittedCox,
  options: CoxOptions,
  context: FitContext,
): FindingsOf<CoxOutputs, CoxModel> {
  const { design, covariates, covariance, variance } = fitted;
  const { slopes, logLik, atZero, converged, iterations } = fitted.solution;
  const model = modelOf(fitted);
  const { plots, bands } = presentCurves(fitted, model, options);
  if (bands && variance === "robust")
    context.warn(
      "band-not-robust",
      "The band uses the robust covariance of the coefficients, but takes the baseline's error from independent rows whose weights are counts.",
    );
  const diagnostics = options.diagnostics ? diagnose(fitted, options, context) : undefined;
  const terms = termTests(keptTerms(design.terms, covariates.kept), slopes, covariance);
  const events = sum(fitted.followUp.status);
  return {
    ...rowsUsed(fitted.frame),
    ...slopeFindings(design.names, covariates, slopes, covariance, options.level),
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
