// The four ways to combine markers, each from standardised markers to a direction and the classes' laws along it.
import { columnOf, fromColumns, identity, rowOf } from "@estimand/core-linalg";
import { fitGlm, type Differentiable, type GlmFit } from "@estimand/optim";
import { logistic, mean, type Random } from "@estimand/probability";
import { aucOf, rankMarker, tallyClasses, tallyScores, type Tally } from "../engine/curve/tally";
import { chooseBandwidths, type BandwidthRule } from "./bandwidth";
import { mannWhitneyAuc, pooledLabels, pooledScores, unitVector, type Bandwidths, type Groups } from "./groups";
import { fitMonotone } from "./monotone";
import { climb, searchAtRandom, type Found } from "./search";
import { sigmoidAuc } from "./sigmoid-auc";
import { smoothedFit, smoothedLikelihood } from "./smoothed";

export const METHODS = ["smoothed", "monotone-empirical", "exponential-tilt", "max-auc"] as const;
export type Method = (typeof METHODS)[number];

export interface Settings {
  method: Method;
  bandwidths: Bandwidths | BandwidthRule;
  sigmoidScale: number;
}

export interface Combination extends Omit<Found, "value"> {
  /** Ascending, with the fitted share of cases and the fitted mass of each class at each. */
  scores: Float64Array;
  share: Float64Array;
  fitted: Tally;
  /** Per subject. */
  logLik: number;
  /** Of the smoothed method: its bandwidths, and the width of score that each mass stands for. */
  smoothing?: { bandwidths: Bandwidths; cell: number };
  /** Of the exponential tilt: the log odds are intercept + slope × score. */
  logOdds?: { intercept: number; slope: number };
}

/** The fit itself gets more starts and a finer grid than each of its resamples. */
export const EFFORTS = {
  full: { extraStarts: 3, searchCells: 4, curveCells: 12, tolerance: 1e-8, trials: 1500 },
  resample: { extraStarts: 0, searchCells: 2, curveCells: 3, tolerance: 1e-5, trials: 150 },
};
type Effort = (typeof EFFORTS)["full"];

export function fitLogistic(groups: Groups): GlmFit {
  const labels = pooledLabels(groups);
  const axes = identity(groups.cases.cols);
  const markers = Array.from({ length: axes.rows }, (_, k) => pooledScores(groups, rowOf(axes, k)));
  // A trace of ridge keeps a resample fittable when a marker is constant in it.
  const ridge = [0, ...markers.map(() => 1e-9)];
  return fitGlm(fromColumns([labels.map(() => 1), ...markers]), labels, { family: "binomial", ridge });
}

/** The logistic slopes; where the classes have equal means there are none, and any direction will do. */
function logisticDirection({ coefficients }: GlmFit): Float64Array {
  const slopes = coefficients.slice(1);
  return unitVector(Math.hypot(...slopes) > 0 ? slopes : slopes.fill(1));
}

/** Logistic regression, then the most promising of the difference in means and the single markers, either way up. */
function startsFor(groups: Groups, objective: (direction: Float64Array) => number, extra: number): Float64Array[] {
  const first = logisticDirection(fitLogistic(groups));
  if (extra === 0) return [first];
  const difference = first.map((_, k) => mean(columnOf(groups.cases, k)) - mean(columnOf(groups.controls, k)));
  const axes = [...first.keys()].flatMap((k) => [1, -1].map((sign) => first.map((_, j) => (j === k ? sign : 0))));
  const ranked = [difference, ...axes]
    .filter((start) => start.some((value) => value !== 0))
    .map((start) => ({ start, value: objective(unitVector(start)) }))
    .sort((a, b) => b.value - a.value);
  return [first, ...ranked.slice(0, extra).map(({ start }) => start)];
}

function climbFromStarts(groups: Groups, objective: Differentiable, { extraStarts, tolerance }: Effort): Found {
  const unused = new Float64Array(groups.cases.cols);
  const starts = startsFor(groups, (direction) => objective(direction, unused), extraStarts);
  return climb(objective, starts, tolerance);
}

function observedAlong(groups: Groups, direction: Float64Array): { scores: Float64Array; observed: Tally } {
  const ranking = rankMarker(pooledScores(groups, direction));
  return { scores: ranking.values, observed: tallyClasses(ranking, pooledLabels(groups)) };
}

function smoothed(groups: Groups, settings: Settings, effort: Effort): Combination {
  const bandwidths =
    typeof settings.bandwidths === "string" ? chooseBandwidths(groups, settings.bandwidths) : settings.bandwidths;
  const found = climbFromStarts(groups, smoothedLikelihood(groups, bandwidths, effort.searchCells), effort);
  const { cell, ...fit } = smoothedFit(groups, bandwidths, found.direction, effort.curveCells);
  return { ...found, ...fit, smoothing: { bandwidths, cell } };
}

function monotoneEmpirical(groups: Groups, { extraStarts, trials }: Effort, random: Random): Combination {
  const labels = pooledLabels(groups);
  const logLik = (direction: Float64Array): number =>
    fitMonotone(tallyScores(pooledScores(groups, direction), labels)).logLik;
  const found = searchAtRandom(
    logLik,
    startsFor(groups, logLik, extraStarts),
    trials * (groups.cases.cols - 1),
    random,
  );
  const { scores, observed } = observedAlong(groups, found.direction);
  return { ...found, scores, ...fitMonotone(observed) };
}

function exponentialTilt(groups: Groups): Combination {
  const fit = fitLogistic(groups);
  const direction = logisticDirection(fit);
  const logOdds = { intercept: fit.coefficients[0], slope: Math.hypot(...fit.coefficients.subarray(1)) };
  const { scores, observed } = observedAlong(groups, direction);
  const share = scores.map((score) => logistic(logOdds.intercept + logOdds.slope * score));
  const mass = observed.cases.map((cases, k) => cases + observed.controls[k]);
  const fitted = {
    cases: mass.map((total, k) => total * share[k]),
    controls: mass.map((total, k) => total * (1 - share[k])),
  };
  const logLik = fit.logLik / (groups.cases.rows + groups.controls.rows);
  return { direction, scores, share, fitted, logLik, logOdds, converged: fit.converged, iterations: fit.iterations };
}

function maximumAuc(groups: Groups, { sigmoidScale }: Settings, effort: Effort): Combination {
  const found = climbFromStarts(groups, sigmoidAuc(groups, sigmoidScale), effort);
  const { scores, observed } = observedAlong(groups, found.direction);
  return { ...found, scores, ...fitMonotone(observed), fitted: observed };
}

function fitMethod(groups: Groups, settings: Settings, effort: Effort, random: Random): Combination {
  const { method, bandwidths } = settings;
  if (method === "exponential-tilt") return exponentialTilt(groups);
  if (method === "max-auc") return maximumAuc(groups, settings, effort);
  const isUnsmoothed = method === "monotone-empirical" || (typeof bandwidths !== "string" && bandwidths.cases[0] === 0);
  return isUnsmoothed ? monotoneEmpirical(groups, effort, random) : smoothed(groups, settings, effort);
}

/** With the method that was asked for, and the in-sample AUCs of the fitted and the empirical curve. */
export type Solution = Combination & { method: Method; aucs: { auc: number; mannWhitneyAuc: number } };

export function combineMarkers(groups: Groups, settings: Settings, effort: Effort, random: Random): Solution {
  const fit = fitMethod(groups, settings, effort, random);
  const aucs = { auc: aucOf(fit.fitted), mannWhitneyAuc: mannWhitneyAuc(groups, fit.direction) };
  return { ...fit, method: settings.method, aucs };
}

/** All four methods, one of which is already fitted. */
export function compareMethods(groups: Groups, settings: Settings, fit: Solution, random: Random): Solution[] {
  return METHODS.map((method) =>
    method === fit.method ? fit : combineMarkers(groups, { ...settings, method }, EFFORTS.full, random),
  );
}
