import { check } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import type { Convergence, FitContext } from "@estimand/registry";
import { LEAST_NOISE_SD } from "./estimate";
import { isRangeAtBound } from "./layout";
import type { Effects, Model } from "./predict";
import type { Fitted } from "./solve";
import { siteBasis } from "./spatial";

/** A root's diagonal entry under this share of the noise's standard deviation counts as 0. */
const SINGULAR = 2e-3;
const LEAST_CAPTURED = 0.9;
const MOST_GAP = 1e-3;
/** A probit beyond this is certainty, and a random effect this large leaves no room for noise. */
const SEPARATED = 8;

function checkBoundaries(
  { effects, classes }: Model,
  { equations }: Effects,
  { fit, members }: Fitted,
  context: FitContext,
): void {
  const { covariance, noiseSd } = equations;
  covariance.roots.forEach(({ cols, data }, t) => {
    const label = effects.groups[t]?.label ?? "the spatial effect";
    if (data.some((value, at) => at % (cols + 1) === 0 && Math.abs(value) < SINGULAR * noiseSd))
      context.warn(
        "boundary",
        `The fit is singular: a variance of ${label} is 0, or a correlation is ±1. Its standard error means little; a simpler random part fits as well.`,
      );
    if (classes && data.some((value) => Math.abs(value) > SEPARATED))
      context.warn(
        "boundary",
        `The response hardly varies within ${label}, so its variance runs off to infinity, and the coefficients with it.`,
      );
  });
  if (noiseSd < 1.01 * LEAST_NOISE_SD)
    context.warn(
      "boundary",
      "The model leaves no residual variance, so its likelihood and intervals mean nothing. Is the response a function of the covariates or groups?",
    );
  const isExtreme =
    fit.means.some((value) => Math.abs(value) > 5) && fit.coefficients.some((value) => Math.abs(value) > 2);
  if (classes && !members && isExtreme)
    context.warn(
      "separation",
      "Some fitted probabilities are 0 or 1. If the covariates separate the classes, their coefficients are infinite and the errors mean nothing.",
    );
  const sites = effects.terms.at(-1)?.sites;
  if (!sites) return;
  if (isRangeAtBound(covariance.range))
    context.warn("boundary", "The spatial range is at an end of its search, so the data do not determine it.");
  const { captured } = siteBasis(sites, covariance.range);
  check(context, "enough knots", captured >= LEAST_CAPTURED, {
    code: "few-knots",
    message: `The ${sites.knots.length} knots carry only ${Math.round(100 * captured)}% of the spatial variance at the fitted range. Ask for more knots.`,
  });
}

export function checkCopnn(model: Model, effects: Effects, fitted: Fitted, context: FitContext): Convergence {
  const { fit, members, errors, settled } = fitted;
  checkBoundaries(model, effects, fitted, context);
  if (!members) {
    if (!errors)
      context.warn(
        "singular-information",
        "The information matrix is singular, so there are no standard errors. Simplify the random effects.",
      );
    return { converged: settled && (fit.converged || (errors?.gap ?? NaN) < MOST_GAP), iterations: fit.iterations };
  }
  const stopped = members.every(({ stoppedEarly }) => stoppedEarly);
  if (!stopped) context.warn("not-converged", "A network was still improving at its last epoch. Ask for more epochs.");
  const iterations = Math.round(mean(members.map(({ epochs }) => epochs)));
  return { converged: stopped && settled && fit.converged, iterations };
}
