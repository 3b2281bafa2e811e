import { indexRange, submatrix, toArray, toRows, type Matrix } from "@estimand/core-linalg";
import { print } from "@estimand/formula";
import { rowsUsed, slopeFindings } from "@estimand/modelling";
import { mean, roundValues } from "@estimand/probability";
import { percent, type Findings, type FitContext } from "@estimand/registry";
import { zeroCovariates } from "../curves/profiles";
import { waldTests } from "../regression/findings";
import { checkEffects, checkTraining } from "./checks";
import type { EffectsFit, Learning } from "./effects";
import { survivalCurves, typicalRow, type DeepCoxModel } from "./model";
import type { DeepCoxOptions } from "./options";
import type { DeepCoxOutputs } from "./outputs";
import { effectPlots, fittedSurvivalPlot, trainingPlot } from "./plots";
import type { Cohort } from "./read";
import { covarianceOf } from "./solve";
import type { TuningRow } from "./tune";

export interface Sides {
  by: string;
  at: number;
  isAbove: Uint8Array;
}

export interface DeepCoxFindings {
  findings: Required<Omit<Findings<DeepCoxModel>, "leadingRows">> &
    Pick<DeepCoxOutputs, "statistics" | "tables"> & { covariance: number[][] };
  /** The coefficients on the standardised covariates, and their covariance. */
  slopes: Float64Array;
  covariance: Matrix;
}

/** What both deep Cox models report. With `sides`, each term has a second coefficient for its change above. */
export function deepCoxFindings(
  cohort: Cohort,
  effects: EffectsFit,
  learning: Learning | undefined,
  options: DeepCoxOptions,
  context: FitContext,
  sides?: Sides,
): DeepCoxFindings {
  const { frame, codings, spline, events, response } = cohort;
  const { fit, problem, adjustment, networks } = effects;
  const { logLik, converged, iterations, gap, parameters } = fit;
  const joint = covarianceOf(problem, fit, options.variance);
  const size = cohort.outcomes.anchor.cols;
  const count = cohort.linear.cols * (sides ? 2 : 1);
  const slopes = parameters.slice(size, size + count);
  const covariance = submatrix(joint, indexRange(size + count).subarray(size));

  const own = codings.linear;
  const names = sides ? [...own.names, ...own.names.map((name) => `${name}:above`)] : own.names;
  const kept = sides ? [...own.kept, ...own.kept.map((column) => column + own.names.length)] : own.kept;
  const scale = Float64Array.from(kept, (_, j) => own.scale[j % own.scale.length]);
  const terms = kept.map((column) => names[column]);
  checkEffects(cohort, effects, joint, terms, context);
  if (networks && learning) checkTraining(networks, learning.settings.epochs, context);

  const model: DeepCoxModel = {
    response: response ? print(response) : "",
    ...codings,
    adjustment,
    spline,
    parameters: toArray(parameters),
    covariance: toRows(joint),
    ...(sides && { changePoint: { by: sides.by, at: sides.at } }),
  };
  const findings = {
    ...rowsUsed(frame),
    ...slopeFindings(names, { kept, scale }, slopes, covariance, options.level),
    termLabels: {},
    statistics: {
      events,
      logLik,
      ...(networks ? { epochs: mean(networks.bestEpochs) } : { aic: 2 * (parameters.length - logLik) }),
      knots: Math.max(0, spline.knots.length - 2),
    },
    tests: waldTests(slopes, covariance),
    tables: {
      baseline: baselineTable(model, options),
      ...(learning?.tuning && { tuning: learning.tuning as TuningRow[] }),
    },
    plots: [
      fittedSurvivalPlot(model, cohort, options.level, sides?.isAbove),
      ...effectPlots(model, cohort),
      ...(networks ? [trainingPlot(networks)] : []),
    ],
    convergence: { converged, iterations, gap },
    display: displayOf(model, learning, options),
    model,
  };
  return { findings, slopes, covariance };
}

function displayOf(model: DeepCoxModel, learning: Learning | undefined, options: DeepCoxOptions): Findings["display"] {
  return {
    ratio: "HR",
    methods: methodsOf(model, learning, options),
    tables: {
      ...(options.times && { baseline: "Baseline, at linear covariates of 0 and the mean nonlinear effect" }),
      ...(learning?.tuning && { tuning: "Network settings, by held-out likelihood" }),
    },
    labels: {
      epochs: "Mean epochs kept",
      linearLogLik: "Log-likelihood with linear effects",
      ...(learning?.crossFit && { logLik: "Cross-fitted log-likelihood" }),
    },
  };
}

function baselineTable(model: DeepCoxModel, { times, level }: DeepCoxOptions): DeepCoxOutputs["tables"]["baseline"] {
  const at = survivalCurves(model, level)(typicalRow(model, zeroCovariates(model.linear)));
  const [first, last] = model.spline.range;
  return (times ?? (first < last ? roundValues(first, last, 20) : [first])).map((time) => ({ time, ...at(time) }));
}

function methodsOf(
  { spline, adjustment }: DeepCoxModel,
  learning: Learning | undefined,
  options: DeepCoxOptions,
): string {
  const baseline = `The log cumulative baseline hazard was a monotone spline of degree ${spline.degree} in ${spline.logTime ? "log time" : "time"} with ${Math.max(0, spline.knots.length - 2)} interior knots, and intervals were read as (left, right].`;
  const errors = `Standard errors and ${percent(options.level)} Wald intervals come from ${options.variance === "model" ? "the observed information" : "the outer products of the scores"}`;
  if (!learning) {
    const how = adjustment.splines.length > 0 ? "through an additive spline each" : "linearly";
    return `A proportional hazards model was fitted by maximum likelihood, with the adjusting covariates entering ${how}. ${baseline} ${errors}.`;
  }
  const { settings, folds, splits, crossFit } = learning;
  return (
    `A partially linear proportional hazards model was fitted. The nonlinear effect was learned by ${folds * splits.length} neural networks with hidden layers of ${settings.hidden.join(", ")} units, ` +
    `each stopped early on one of ${folds} folds that it did not learn from. ${baseline} The coefficients and the baseline were then refitted by maximum likelihood, adjusting for ` +
    `${crossFit ? "each row's held-out network output, the covariates' linear terms" : "the networks' mean output"} and a network regression of the linear covariates on the nonlinear ones. ${errors} of that refit.`
  );
}
