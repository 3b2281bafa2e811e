import { crossProduct, invertPositiveDefinite, sum, takeColumns, type Matrix } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { divergingParameters } from "@estimand/optim";
import { mean, quantile } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { warnOfMonotoneLikelihood } from "../engine/risk-sets/warnings";
import { logCumulativeHazard } from "./baseline";
import type { EffectsFit, Learning } from "./effects";
import type { Cohort } from "./read";
import { sideBySide } from "./solve";

/** A standardised slope with more variance than this has run off towards infinity. */
const FLAT_VARIANCE = 100;
/** Shares of a linear covariate's variance that the features explain, adjusted for their number. */
const MOST_EXPLAINED = 0.9;
const CONFOUNDED = 0.05;
const MANY_COVARIATES = 10;
const LEAST_ROWS_A_SLOPE = 5;
/** Of the log cumulative hazard, between the first and the last decile of the times. */
const LEAST_RISE = 0.05;

/** `terms` names the coefficients. */
export function warnOfDoubts(
  cohort: Cohort,
  effects: EffectsFit,
  covariance: Matrix,
  terms: string[],
  learning: Learning | undefined,
  context: FitContext,
): void {
  const { fit, problem, networks } = effects;
  const size = cohort.outcomes.anchor.cols;
  const running = divergingParameters({ step: fit.step, x: fit.parameters });
  const varianceOf = (j: number): number => covariance.data[(size + j) * (covariance.cols + 1)];
  warnOfMonotoneLikelihood(
    terms.filter((_, j) => running.includes(size + j) || varianceOf(j) > FLAT_VARIANCE),
    context,
  );
  if (covariance.data.some(Number.isNaN))
    context.warn(
      "singular-information",
      "The data do not separate the coefficients from the rest of the model, so there are no standard errors.",
    );

  const { weights } = cohort.outcomes;
  const informative = Math.min(
    sum(weights.filter((_, i) => cohort.right[i] < Infinity)),
    sum(weights.filter((_, i) => cohort.left[i] > 0)),
  );
  if (informative < LEAST_ROWS_A_SLOPE * problem.x.cols)
    context.warn(
      "few-events",
      `The model has ${problem.x.cols} slopes, and only ${informative} subjects have an event or are known to be free of one for a time. Estimates will be too large and intervals too short: use fewer covariates.`,
    );
  warnOfDependence(cohort, effects, terms, context);
  warnOfFlatBaseline(cohort, fit.parameters, context);

  if (!networks || !learning) return;
  if (networks.bestEpochs.every((epoch) => epoch === 0))
    context.warn(
      "network-not-learning",
      "No network improved on its held-out rows. Either the nonlinear covariates have little effect, or the learning rate is too high.",
    );
  if (mean(networks.traces.map((trace) => Number(trace.length > learning.settings.epochs))) > 0.5)
    context.warn(
      "epoch-limit",
      `The networks had not settled at the limit of ${learning.settings.epochs} epochs. Raise it, or the learning rate.`,
    );
}

function warnOfDependence(
  { linear, nonlinear }: Cohort,
  { features, networks }: EffectsFit,
  terms: string[],
  context: FitContext,
): void {
  const { rows, cols } = linear;
  const explained = terms.slice(0, cols).map((_, j) => {
    const own = takeColumns(linear, [j]);
    const gram = crossProduct(sideBySide(own, features.below));
    for (let at = 0; at < gram.data.length; at += gram.cols + 1) gram.data[at] += 1e-8 * rows;
    // The column's sum of squares is `rows`, so this product is its variance inflation factor.
    const inflation = rows * (invertPositiveDefinite(gram)?.data[0] ?? NaN);
    return 1 - rows / (inflation * Math.max(1, rows - features.below.cols));
  });
  const [dependent, confounded] = [MOST_EXPLAINED, CONFOUNDED].map((share) =>
    terms.filter((_, j) => explained[j] > share),
  );
  if (networks && nonlinear.cols > MANY_COVARIATES && confounded.length > 0)
    context.warn(
      "residual-confounding",
      `${listSome(confounded)} depends on the nonlinear covariates, and with ${nonlinear.cols} of them the networks may miss part of their effect. The intervals do not allow for that. Keep only plausible confounders, and see whether the estimates move.`,
    );
  if (dependent.length > 0)
    context.warn(
      "weak-overlap",
      `The nonlinear covariates explain over 90% of the variance of ${listSome(dependent)}, so its coefficient rests on few contrasts and on the fitted shape.`,
    );
}

function warnOfFlatBaseline({ left, right, spline }: Cohort, parameters: Float64Array, context: FitContext): void {
  const times = left.map((end, i) => (right[i] < Infinity ? right[i] : end)).filter((time) => time > 0);
  const [early, late] = [0.1, 0.9].map((share) => quantile(times, share));
  const isCurrentStatus = left.every((end, i) => end === 0 || right[i] === Infinity);
  if (
    isCurrentStatus &&
    late > early &&
    logCumulativeHazard(spline, parameters, late) - logCumulativeHazard(spline, parameters, early) < LEAST_RISE
  )
    context.warn(
      "flat-baseline",
      "The fitted baseline is flat: the event is no more common at later examinations, and the fit is only a binary regression. " +
        "If the time is that of the event itself, these are not current status data: write Surv(time, status), or give the intervals.",
    );
}
