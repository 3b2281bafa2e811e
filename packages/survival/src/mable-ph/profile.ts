import { raiseDegree } from "@estimand/bernstein";
import {
  addScaled,
  crossProduct,
  extent,
  invertPositiveDefinite,
  matrix,
  multiply,
  multiplyTransposed,
  multiplyTransposedVector,
  multiplyVector,
  sum,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import {
  covarianceOnSimplex,
  divergingParameters,
  maximiseNewton,
  maximiseOnSimplex,
  supportOf,
  type NewtonFit,
  type Quadratic,
  type SimplexFit,
} from "@estimand/optim";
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
  blocks?: { slopes: Matrix; profile: Matrix; weightCovariance: Matrix; weightResponse: Matrix };
}

/** Soft minima of ever lower temperature lead to a maximum that sits on a kink. */
const TEMPERATURES = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6];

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

/** The likelihood maximised over the weights, as a function of the slopes; its Hessian is a Schur complement. */
function profileLikelihood(
  { x }: PhData,
  likelihood: BernsteinPhLikelihood,
  start: Float64Array,
): (slopes: Float64Array, temperature: number) => ProfilePoint {
  const p = x.cols;
  const centred = matrix(x.rows, p);
  let best = { value: -Infinity, p: start };
  return (slopes, temperature) => {
    const predictor = multiplyVector(x, slopes);
    const { least, shares } = anchorOf(predictor, temperature);
    likelihood.setLogRatios(predictor.map((value) => value - least));
    const inner = maximiseOnSimplex(likelihood, best.p);
    const anchor = multiplyTransposedVector(x, shares);
    const point = {
      value: inner.value,
      inner,
      anchor,
      anchorPredictor: least,
      gradient: new Float64Array(p),
      information: matrix(p, p),
    };
    if (!Number.isFinite(inner.value)) return point;
    if (inner.value > best.value) best = inner;

    const support = supportOf(inner.p);
    const weightCovariance = covarianceOnSimplex(likelihood.information(support));
    if (!weightCovariance) return { ...point, value: p === 0 ? inner.value : NaN };
    for (let at = 0; at < centred.data.length; at++) centred.data[at] = x.data[at] - anchor[at % p];
    const rows = likelihood.ratioDerivatives(support);
    const cross = multiplyTransposed(rows.cross, centred);
    const weightResponse = multiply(weightCovariance, cross);
    const direct = crossProduct(centred, rows.information);
    const profile = matrix(p, p, addScaled(direct.data.slice(), -1, multiplyTransposed(cross, weightResponse).data));
    point.information.data.set(profile.data);
    if (temperature > 0)
      addScaled(point.information.data, -sum(rows.score) / temperature, crossProduct(centred, shares).data);
    return {
      ...point,
      gradient: multiplyTransposedVector(centred, rows.score),
      blocks: { slopes: direct, profile, weightCovariance, weightResponse },
    };
  };
}

/**
 * The fit at one degree, by Newton's method on the profile likelihood. Where two rows tie for the least risk that
 * likelihood has a kink, on which plain Newton steps would go back and forth for ever.
 */
export function fitBernsteinPh(
  data: PhData,
  degree: number,
  start: { slopes: Float64Array; weights?: Float64Array },
  fixSlopes: boolean,
): PhFit {
  const size = degree + 1 + Number(data.hasTail);
  const profile = profileLikelihood(
    data,
    new BernsteinPhLikelihood(data, degree),
    start.weights ?? new Float64Array(size).fill(1 / size),
  );
  const climb = (from: Float64Array, temperature: number, maxIterations: number): NewtonFit<ProfilePoint> =>
    maximiseNewton((slopes) => profile(slopes, temperature), from, { maxIterations, maxStep: 1, tolerance: 1e-8 });

  let fit = climb(start.slopes, 0, fixSlopes ? 0 : 10);
  let { iterations } = fit;
  for (const temperature of fit.converged || fixSlopes ? [] : [TEMPERATURES[0], 0, ...TEMPERATURES.slice(1)]) {
    const next = climb(fit.x, temperature, temperature === 0 ? 3 : 50);
    iterations += next.iterations;
    if (temperature > 0 || next.converged) fit = next;
    if (temperature === 0 && next.converged) break;
  }
  const { inner, anchor, anchorPredictor, blocks } = fit.at;
  const p = data.x.cols;
  const unknown = (order: number): Matrix => matrix(order, order, new Float64Array(order * order).fill(NaN));
  return {
    degree,
    slopes: fit.x,
    weights: inner.p,
    anchor,
    anchorPredictor,
    logLik: inner.value,
    converged: inner.converged && (fixSlopes || fit.converged),
    iterations: p === 0 || fixSlopes ? inner.iterations : iterations,
    gap: inner.gap,
    diverging: fixSlopes ? [] : divergingParameters(fit),
    covariance() {
      const ofSlopes = fixSlopes ? matrix(p, p) : blocks && invertPositiveDefinite(blocks.profile);
      return blocks && ofSlopes
        ? jointCovariance(ofSlopes, blocks.weightCovariance, blocks.weightResponse)
        : unknown(p + supportOf(inner.p).length);
    },
    covarianceGivenWeights: () => (blocks && invertPositiveDefinite(blocks.slopes)) ?? unknown(p),
  };
}

/** A change d in the slopes moves the best weights by −response × d, on top of their own error. */
function jointCovariance(ofSlopes: Matrix, ofWeights: Matrix, response: Matrix): Matrix {
  const [p, k] = [ofSlopes.rows, ofWeights.rows];
  const carry = matrix(p + k, p);
  for (let j = 0; j < p; j++) carry.data[j * p + j] = 1;
  carry.data.set(
    response.data.map((value) => -value),
    p * p,
  );
  const joint = multiply(multiply(carry, ofSlopes), transpose(carry));
  for (let i = 0; i < k; i++)
    for (let j = 0; j < k; j++) joint.data[(p + i) * (p + k) + p + j] += ofWeights.data[i * k + j];
  return joint;
}

/** The weights of the same baseline at one degree higher. */
export function raiseBaseline({ weights, degree }: PhFit): Float64Array {
  return Float64Array.of(...raiseDegree(weights.subarray(0, degree + 1)), ...weights.subarray(degree + 1));
}
