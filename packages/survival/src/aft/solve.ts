import {
  clusteredSquares,
  inverseOrNaN,
  matrix,
  propagate,
  sandwich,
  type Clusters,
  type Matrix,
} from "@estimand/core-linalg";
import { divergingParameters, maximiseNewton } from "@estimand/optim";
import { mean } from "@estimand/probability";
import { aftLikelihood, type AftProblem } from "./likelihood";

export interface AftSolution {
  /** The intercept, then the slopes. */
  coefficients: Float64Array;
  scale: number;
  /** Of the coefficients and ln scale, whose row is 0 where the scale is fixed. */
  covariance: Matrix;
  /** On the scale of log time. */
  logLik: number;
  nullLogLik: number;
  /** Indices of the covariance's rows. */
  diverging: number[];
  converged: boolean;
  iterations: number;
}

/** An interval narrower than this in log time is its midpoint's density times its width; a difference would lose more. */
const NARROW = 1e-6;

/** The mean and standard deviation of the log times, with each interval at its middle or its one finite end. */
function locate({ low, high, weights }: AftProblem): { center: number; spread: number } {
  const typical = new Float64Array(low.length);
  for (let i = 0; i < low.length; i++) {
    if (low[i] > -Infinity) typical[i] = high[i] < Infinity ? (low[i] + high[i]) / 2 : low[i];
    else if (high[i] < Infinity) typical[i] = high[i];
  }
  const center = mean(typical, weights);
  for (let i = 0; i < low.length; i++) typical[i] = (typical[i] - center) * (typical[i] - center);
  return { center, spread: Math.sqrt(mean(typical, weights)) };
}

/** In place, with narrow intervals made exact. Returns what that takes from the log-likelihood. */
function standardiseEnds(
  { low, high, weights }: Pick<AftProblem, "low" | "high" | "weights">,
  center: number,
  unit: number,
): number {
  let constant = 0;
  for (let i = 0; i < low.length; i++) {
    low[i] = (low[i] - center) / unit;
    high[i] = (high[i] - center) / unit;
    const width = high[i] - low[i];
    if (width >= NARROW) continue;
    constant += weights[i] * Math.log(width > 0 ? width : 1 / unit);
    low[i] = high[i] = low[i] + width / 2;
  }
  return constant;
}

/** Fits the model without covariates, and then with them. `robust` asks for the sandwich covariance. */
export function solveAft(given: AftProblem, robust?: { clusters?: Clusters }): AftSolution {
  const { x, weights, hasScale } = given;
  const p = x.cols + 1;
  const { center, spread } = locate(given);
  const unit = hasScale && spread > 1e-8 ? spread : 1;
  const low = given.low.slice();
  const high = given.high.slice();
  const constant = standardiseEnds({ low, high, weights }, center, unit);
  const problem = { ...given, low, high };
  const settings = { tolerance: 1e-9 * mean(weights), maxStep: 10 };
  const interceptOnly = aftLikelihood({ ...problem, x: matrix(x.rows, 0) });
  const plain = maximiseNewton(interceptOnly.evaluate, hasScale ? [0, 1] : [0], settings);
  const likelihood = aftLikelihood(problem);
  const start = [plain.x[0], ...new Float64Array(p - 1), ...plain.x.subarray(1)];
  const fit = maximiseNewton(likelihood.evaluate, start, settings);

  const size = start.length;
  const inverse = inverseOrNaN(fit.at.information);
  const natural = robust ? sandwich(inverse, clusteredSquares(likelihood.scores(fit.x), robust.clusters)) : inverse;
  const tau = hasScale ? fit.x[p] : 1;
  const scale = unit / tau;
  const coefficients = fit.x.slice(0, p).map((value) => value * scale);
  const jacobian = matrix(p + 1, size);
  for (let j = 0; j < p; j++) jacobian.data[j * size + j] = scale;
  for (let j = 0; hasScale && j <= p; j++) jacobian.data[j * size + p] = -(j < p ? coefficients[j] : 1) / tau;
  coefficients[0] += center;
  return {
    coefficients,
    scale,
    covariance: propagate(jacobian, natural),
    logLik: fit.at.value + constant,
    nullLogLik: plain.converged ? plain.at.value + constant : NaN,
    diverging: divergingParameters(fit),
    converged: fit.converged,
    iterations: fit.iterations,
  };
}
