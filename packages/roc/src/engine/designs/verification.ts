// The design of Cho, Matthews and Harel (2018, section 4), after Alonzo and Pepe (2005).
import { cholesky, fromRows, linspace, multiplyVector, sum, type Matrix } from "@estimand/core-linalg";
import { findRoot } from "@estimand/optim";
import { logistic, normalCdf, normalDensity, normalQuantile, sample, type Random } from "@estimand/probability";
import type { Coefficient } from "@estimand/registry";

const CORRELATIONS = [
  [1, 0, 0.3, 0.4, -0.4],
  [0, 1, 0.2, 0.2, 0],
  [0.3, 0.2, 1, 0.7, -0.5],
  [0.4, 0.2, 0.7, 1, -0.2],
  [-0.4, 0, -0.5, -0.2, 1],
];

/** The intercepts that give prevalences of 0.5 and 0.7. */
const INTERCEPTS = [0, 1.6111];

/** By the AUC in percent: the shift of the marker in cases, at each of the two prevalences. */
export const SHIFTS: Record<string, number[]> = {
  80: [0.8089, 0.8319],
  90: [1.4486, 1.4729],
  95: [1.9767, 2.0019],
  99: [2.967, 2.9939],
};

/** The status is hidden with this chance where the marker and every covariate are under their quantiles. */
export interface Hiding {
  chance: number;
  markerShare: number;
  covariateShare: number;
}

function markerMean(isCase: number, total: number, shift: number): number {
  return 0.1 * total + isCase * (shift + 0.05 * total);
}

/** The marker's quantile in the population, by the trapezoid rule over the covariates' sum. */
function markerQuantile(share: number, intercept: number, shift: number): number {
  const spread = Math.sqrt(sum(CORRELATIONS.flat()));
  const below = (at: number): number =>
    linspace(-6, 6, 49).reduce((mass, z) => {
      const risk = logistic(intercept + spread * z);
      const [ofControl, ofCase] = [0, 1].map((isCase) => normalCdf(at - markerMean(isCase, spread * z, shift)));
      return mass + 0.25 * normalDensity(z) * (risk * ofCase + (1 - risk) * ofControl);
    }, 0);
  return findRoot((at) => below(at) - share, -10, 15, 1e-6);
}

/** One data set, at a prevalence picked by a coin, since the paper's cells average the two. */
export function drawVerificationStudy(
  n: number,
  auc: string,
  random: Random,
  hiding?: Hiding,
): Record<string, Float64Array> {
  const setting = random.bernoulli(0.5);
  const intercept = INTERCEPTS[setting];
  const shift = SHIFTS[auc][setting];
  const factor = cholesky(fromRows(CORRELATIONS)) as Matrix;
  const covariates = Array.from({ length: n }, () => multiplyVector(factor, random.fillNormal(new Float64Array(5))));
  const status = sample(n, (i) => random.bernoulli(logistic(intercept + sum(covariates[i]))));
  const marker = sample(n, (i) => markerMean(status[i], sum(covariates[i]), shift) + random.normal());
  if (!hiding) return { status, marker };
  const markerBar = markerQuantile(hiding.markerShare, intercept, shift);
  const covariateBar = normalQuantile(hiding.covariateShare);
  covariates.forEach((z, i) => {
    if (marker[i] <= markerBar && Math.max(...z) <= covariateBar && random.bernoulli(hiding.chance)) status[i] = NaN;
  });
  return {
    status,
    marker,
    ...Object.fromEntries(CORRELATIONS.map((_, k) => [`z${k + 1}`, sample(n, (i) => covariates[i][k])])),
  };
}

/** The paper's measures. It has no remedy for a variance of 0, so there such an interval is a point, and a miss. */
export function paperMeasures(
  { lower, upper, stdError }: Coefficient,
  auc: number,
  prefix: string = "",
): Record<string, number> {
  const hasVariance = stdError > 0;
  return {
    [`${prefix}interval below the truth`]: Number(upper < auc),
    [`${prefix}interval above the truth`]: Number(lower > auc),
    [`${prefix}coverage, as the paper counts`]: Number(hasVariance && lower <= auc && auc <= upper),
    [`${prefix}length, as the paper counts`]: hasVariance ? upper - lower : 0,
  };
}
