// What a finished fit reports: its warnings, statistics and methods.
import { mean, sample } from "@estimand/probability";
import type { Convergence, FitContext } from "@estimand/registry";
import { LEAST_NOISE_SD } from "./estimate";
import { meanEpochs, type Fitted } from "./fitting";
import { isRangeAtBound } from "./layout";
import type { Effects, Model } from "./model";
import type { Options } from "./options";
import { siteBasis } from "./spatial";

/** A root's diagonal entry under this share of the noise's standard deviation counts as 0. */
const SINGULAR = 2e-3;
const LEAST_CAPTURED = 0.9;
const MOST_GAP = 1e-3;
/** A probit beyond this is certainty, and a random effect this large leaves no room for noise. */
const SEPARATED = 8;

export function warnOfBoundaries(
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
  if (
    classes &&
    !members &&
    fit.means.some((value) => Math.abs(value) > 5) &&
    fit.coefficients.some((value) => Math.abs(value) > 2)
  )
    context.warn(
      "separation",
      "Some fitted probabilities are 0 or 1. If the covariates separate the classes, their coefficients are infinite and the errors mean nothing.",
    );
  const sites = effects.terms.at(-1)?.sites;
  if (!sites) return;
  if (isRangeAtBound(covariance.range))
    context.warn("boundary", "The spatial range is at an end of its search, so the data do not determine it.");
  const { captured } = siteBasis(sites, covariance.range);
  if (captured < LEAST_CAPTURED)
    context.warn(
      "few-knots",
      `The ${sites.knots.length} knots carry only ${Math.round(100 * captured)}% of the spatial variance at the fitted range. Ask for more knots.`,
    );
}

export function convergenceOf(
  { fit, members }: Fitted,
  gap: number,
  settled: boolean,
  context: FitContext,
): Convergence {
  if (!members)
    return {
      converged: settled && (Number.isNaN(gap) ? fit.converged : fit.converged || gap < MOST_GAP),
      iterations: fit.iterations,
    };
  const stopped = members.every(({ stoppedEarly }) => stoppedEarly);
  if (!stopped) context.warn("not-converged", "A network was still improving at its last epoch. Ask for more epochs.");
  return { converged: stopped && settled && fit.converged, iterations: meanEpochs(members) };
}

export function statisticsOf(
  { scale, parameters }: Model,
  { equations }: Effects,
  { problem, fit, members }: Fitted,
): Record<string, number> {
  const { layout, pairs } = problem;
  const sds = equations.covariance.totalSds(layout, equations.noiseSd);
  const shared = layout.terms.length > 0 && {
    correlation: mean(sample(layout.n, (i) => 1 - (equations.noiseSd / sds[i]) ** 2)),
  };
  if (pairs?.length) return { pairwiseLogLik: -fit.loss, pairs: pairs.length / 2, ...shared };
  const logLik = -fit.loss - layout.n * Math.log(scale);
  const count = fit.coefficients.length + parameters.length;
  return {
    logLik,
    ...(!members && { aic: 2 * (count - logLik), bic: Math.log(layout.n) * count - 2 * logLik }),
    ...shared,
  };
}

export function describeMethods({ responses, effects, networks, classes, marginal }: Model, options: Options): string {
  const random = [
    ...effects.groups.map(({ effects: names, label }) => `random ${names.join(" and ")} by ${label}`),
    ...(effects.space
      ? [`a spatial effect in ${effects.space.coordinates.join(", ")} with squared exponential correlation`]
      : []),
  ];
  const fixed = networks
    ? `The mean averaged ${options.folds} neural networks with hidden layers of ${networks.shape.hidden.join(", ")} units, each stopped early on its own held-out fold; variances and random effects came from the held-out means.`
    : `The mean was linear, and standard errors came from ${classes && random.length > 0 ? `Godambe's sandwich, with the score's variance from ${options.bootstrap} simulated samples` : "the observed information"}.`;
  const chosen = options.marginal === "cv" ? `, chosen by ${options.folds}-fold cross-validation` : "";
  const law = classes
    ? `The probability that ${responses[0]} is ${classes.levels[1]} followed a probit model`
    : `${responses[0]} followed a Gaussian copula model with ${marginal} errors${chosen}`;
  return `${law}, with ${random.join(", and ") || "independent rows"}, fitted by maximum ${classes && random.length > 0 ? "pairwise " : ""}likelihood. ${fixed}`;
}
