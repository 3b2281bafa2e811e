import { raiseDegree } from "@estimand/bernstein/engine";
import {
  addScaled,
  crossProduct,
  extent,
  indexRange,
  invertPositiveDefinite,
  matrix,
  multiplyTransposedVector,
  multiplyVector,
  submatrix,
  sum,
  type Matrix,
} from "@estimand/core-linalg";
import {
  divergingParameters,
  maximiseNewton,
  maximiseOnSimplex,
  supportOf,
  type NewtonFit,
  type Quadratic,
  type SimplexFit,
} from "@estimand/optim";
import { jointCovariance, observedInformation, scoreInformation, type Information } from "./information";
import { BernsteinPhLikelihood, type ScaledIntervals } from "./likelihood";

export interface PhData extends ScaledIntervals {
  x: Matrix;
}

export interface PhFit {
  degree: number;
  slopes: Float64Array;
  /** m + 1 weights, and then the mass beyond the horizon where there is a tail. */
  weights: Float64Array;
  /** The covariates of the baseline, and its linear predictor. */
  anchor: Float64Array;
  anchorPredictor: number;
  /** With time as a share of the horizon. */
  logLik: number;
  converged: boolean;
  iterations: number;
  gap: number;
  diverging: number[];
  /** The joint covariance of the slopes and the positive weights, in that order; NaN where there is none. */
  covariance(): Matrix;
  /** What the paper reports: the slopes' covariance as if the weights were known. */
  covarianceGivenWeights(): Matrix;
}

interface ProfilePoint extends Quadratic {
  inner: SimplexFit;
  anchor: Float64Array;
  anchorPredictor: number;
  parts?: Information;
}

/** Soft minima of ever lower temperature lead to a maximum that sits on a kink. */
const TEMPERATURES = [1e-2, 1e-3, 1e-4, 1e-5];

/**
 * The baseline is the row of least risk, which keeps every η ≥ 1. At a positive temperature it is a smooth blend of the
 * rows that nearly tie for it, and `shares` are their parts.
 */
function anchorOf(predictor: Float64Array, temperature: number): { least: number; shares: Float64Array } {
  const [least] = extent(predictor);
  const shares = predictor.map((value) =>
    value === least ? 1 : temperature && Math.exp((least - value) / temperature),
  );
  const total = sum(shares);
  return { least: least - temperature * Math.log(total), shares: shares.map((share) => share / total) };
}

function centredAt({ rows, cols, data }: Matrix, anchor: Float64Array): Matrix {
  const centred = matrix(rows, cols);
  for (let i = 0, at = 0; i < rows; i++) for (let j = 0; j < cols; j++, at++) centred.data[at] = data[at] - anchor[j];
  return centred;
}

/** The likelihood maximised over the weights, as a function of the slopes. */
function profileLikelihood(
  { x }: PhData,
  likelihood: BernsteinPhLikelihood,
  start: Float64Array,
): (slopes: Float64Array, temperature: number) => ProfilePoint {
  const p = x.cols;
  let best = { value: -Infinity, p: start };
  return (slopes, temperature) => {
    const predictor = multiplyVector(x, slopes);
    const { least, shares } = anchorOf(predictor, temperature);
    likelihood.setLogRatios(predictor.map((value) => value - least));
    const inner = maximiseOnSimplex(likelihood, best.p);
    const anchor = multiplyTransposedVector(x, shares);
    const flat = { gradient: new Float64Array(p), information: matrix(p, p) };
    const point = { value: inner.value, inner, anchor, anchorPredictor: least, ...flat };
    if (!Number.isFinite(inner.value)) return point;
    if (inner.value > best.value) best = inner;

    const centred = centredAt(x, anchor);
    const parts = observedInformation(likelihood, centred, inner.p);
    if (!parts) return { ...point, value: p === 0 ? inner.value : NaN };
    point.information.data.set(parts.profile.data);
    if (temperature > 0)
      addScaled(point.information.data, -sum(parts.rowScores) / temperature, crossProduct(centred, shares).data);
    return { ...point, gradient: multiplyTransposedVector(centred, parts.rowScores), parts };
  };
}

/**
 * Newton's method on the profile likelihood. That has a kink wherever two rows tie for the least risk, across which
 * plain steps would go back and forth for ever.
 */
function climb(
  profile: ReturnType<typeof profileLikelihood>,
  start: Float64Array,
): NewtonFit<ProfilePoint> & { onKink: boolean } {
  let iterations = 0;
  const from = (slopes: Float64Array, temperature: number, maxIterations: number): NewtonFit<ProfilePoint> => {
    const maxHalvings = temperature === 0 ? 3 : undefined;
    const settings = { maxIterations, maxHalvings, maxStep: 1, tolerance: 1e-8 };
    const fit = maximiseNewton((at) => profile(at, temperature), slopes, settings);
    return { ...fit, iterations: (iterations += fit.iterations) };
  };
  let fit = from(start, 0, 8);
  if (fit.converged) return { ...fit, onKink: false };
  fit = from(fit.x, TEMPERATURES[0], 50);
  const exact = from(fit.x, 0, 4);
  if (exact.converged) return { ...exact, onKink: false };
  for (const temperature of TEMPERATURES.slice(1)) fit = from(fit.x, temperature, 30);
  return { ...fit, onKink: true };
}

/**
 * The information where the Hessian says nothing. A row that ends at the horizon is left out: it adds a term like
 * (η − 1) ln(tail mass), whose slope has no bound as both go to 0.
 */
function informationAtKink(
  data: PhData,
  likelihood: BernsteinPhLikelihood,
  slopes: Float64Array,
  at: ProfilePoint,
): Information | undefined {
  likelihood.setLogRatios(multiplyVector(data.x, slopes).map((value) => value - at.anchorPredictor));
  likelihood.value(at.inner.p);
  likelihood.gradient();
  const factor = data.counts.map((count, i) => (data.right[i] === 1 ? 0 : 1 / count));
  return scoreInformation(likelihood, centredAt(data.x, at.anchor), at.inner.p, factor);
}

export function fitBernsteinPh(
  data: PhData,
  degree: number,
  start: { slopes: Float64Array; weights?: Float64Array },
  fixSlopes: boolean,
): PhFit {
  const size = degree + 1 + Number(data.hasTail);
  const p = data.x.cols;
  const likelihood = new BernsteinPhLikelihood(data, degree);
  const profile = profileLikelihood(data, likelihood, start.weights ?? new Float64Array(size).fill(1 / size));
  const isHeld = fixSlopes || p === 0;
  const unmoved = { x: start.slopes, step: new Float64Array(p), converged: true, iterations: 0, onKink: false };
  const fit = isHeld ? { ...unmoved, at: profile(start.slopes, 0) } : climb(profile, start.slopes);
  const { inner, anchor, anchorPredictor, parts } = fit.at;
  const unknown = (order: number): Matrix => matrix(order, order, new Float64Array(order * order).fill(NaN));
  const covarianceFrom = (information?: Information): Matrix | undefined =>
    information && jointCovariance(information, isHeld);
  return {
    degree,
    slopes: fit.x,
    weights: inner.p,
    anchor,
    anchorPredictor,
    logLik: inner.value,
    converged: inner.converged && fit.converged,
    iterations: isHeld ? inner.iterations : fit.iterations,
    gap: inner.gap,
    diverging: divergingParameters(fit),
    covariance: () =>
      covarianceFrom(fit.onKink ? informationAtKink(data, likelihood, fit.x, fit.at) : parts) ??
      unknown(p + supportOf(inner.p).length),
    covarianceGivenWeights: () => (parts && invertPositiveDefinite(parts.direct)) ?? unknown(p),
  };
}

export interface FittedPh extends PhFit {
  joint: Matrix;
  slopeCovariance: Matrix;
}

export function withCovariances(fit: PhFit, variance: "model" | "paper", areSlopesHeld: boolean): FittedPh {
  const joint = fit.covariance();
  const slopeCovariance =
    variance === "paper" ? fit.covarianceGivenWeights() : submatrix(joint, indexRange(fit.slopes.length));
  if (areSlopesHeld) slopeCovariance.data.fill(NaN);
  return { ...fit, joint, slopeCovariance };
}

/** The weights of the same baseline at a higher degree. */
export function raiseBaseline({ weights, degree }: PhFit, to: number): Float64Array {
  let inside: Float64Array = weights.subarray(0, degree + 1);
  while (inside.length <= to) inside = raiseDegree(inside);
  return Float64Array.of(...inside, ...weights.subarray(degree + 1));
}
