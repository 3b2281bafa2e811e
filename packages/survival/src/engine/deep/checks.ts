import { crossProduct, diagonalOf, invertPositiveDefinite, sum, takeColumns, type Matrix } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { divergingParameters } from "@estimand/optim";
import { mean, quantile } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { lastTimes } from "../intervals/read";
import { checkIdentified, warnOfMonotoneLikelihood } from "../regression/checks";
import { sideBySide } from "../regression/side-by-side";
import { logCumulativeHazard } from "./baseline";
import type { CrossFit } from "./cross-fit";
import type { EffectsFit } from "./effects";
import type { Cohort } from "./read";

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
export function checkEffects(
  cohort: Cohort,
  effects: EffectsFit,
  covariance: Matrix,
  terms: string[],
  context: FitContext,
): void {
  const { fit, problem } = effects;
  const { anchor, weights } = cohort.outcomes;
  const running = divergingParameters({ step: fit.step, x: fit.parameters });
  const variances = diagonalOf(covariance).subarray(anchor.cols);
  const diverging = terms.filter((_, j) => running.includes(anchor.cols + j) || variances[j] > FLAT_VARIANCE);
  if (terms.length > 0) warnOfMonotoneLikelihood(diverging, context);
  checkIdentified(
    covariance,
    "The data do not separate the coefficients from the rest of the model, so there are no standard errors.",
    context,
  );

  const informative = Math.min(
    sum(weights.filter((_, i) => cohort.right[i] < Infinity)),
    sum(weights.filter((_, i) => cohort.left[i] > 0)),
  );
  if (problem.x.cols > 0)
    check(context, "enough events for the slopes", informative >= LEAST_ROWS_A_SLOPE * problem.x.cols, {
      code: "few-events",
      message: `The model has ${problem.x.cols} slopes, and only ${informative} subjects have an event or are known to be free of one for a time. Estimates will be too large and intervals too short: use fewer covariates.`,
    });
  if (cohort.linear.cols > 0) checkOverlap(cohort, effects, terms, context);
  checkBaselineRises(cohort, fit.parameters, context);
}

export function checkTraining({ bestEpochs, traces }: CrossFit, epochs: number, context: FitContext): void {
  const hasLearned = bestEpochs.some((epoch) => epoch > 0);
  check(context, "networks learn", hasLearned, {
    code: "network-not-learning",
    message:
      "No network improved on its held-out rows. Either the nonlinear covariates have little effect, or the learning rate is too high.",
  });
  if (mean(traces.map((trace) => Number(trace.length > epochs))) > 0.5)
    context.warn(
      "epoch-limit",
      `The networks had not settled at the limit of ${epochs} epochs. Raise it, or the learning rate.`,
    );
}

function checkOverlap(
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
  const confounded = terms.filter((_, j) => explained[j] > CONFOUNDED);
  if (networks)
    check(context, "few enough confounders", nonlinear.cols <= MANY_COVARIATES || confounded.length === 0, {
      code: "residual-confounding",
      message: () =>
        `${listSome(confounded)} depends on the nonlinear covariates, and with ${nonlinear.cols} of them the networks may miss part of their effect. The intervals do not allow for that. Keep only plausible confounders, and see whether the estimates move.`,
    });
  const dependent = terms.filter((_, j) => explained[j] > MOST_EXPLAINED);
  check(context, "overlap", dependent.length === 0, {
    code: "weak-overlap",
    message: () =>
      `The nonlinear covariates explain over 90% of the variance of ${listSome(dependent)}, so its coefficient rests on few contrasts and on the fitted shape.`,
  });
}

/** Of current status data alone. */
function checkBaselineRises({ left, right, spline }: Cohort, parameters: Float64Array, context: FitContext): void {
  if (!left.every((end, i) => end === 0 || right[i] === Infinity)) return;
  const times = lastTimes({ left, right }).filter((time) => time > 0);
  const [early, late] = [0.1, 0.9].map((share) => quantile(times, share));
  if (!(late > early)) return;
  const rise = logCumulativeHazard(spline, parameters, late) - logCumulativeHazard(spline, parameters, early);
  check(context, "rising baseline", !(rise < LEAST_RISE), {
    code: "flat-baseline",
    message:
      "The fitted baseline is flat: the event is no more common at later examinations, and the fit is only a binary regression. " +
      "If the time is that of the event itself, these are not current status data: write Surv(time, status), or give the intervals.",
  });
}
