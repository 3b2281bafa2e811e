import {
  addScaled,
  crossProduct,
  diagonalOf,
  invertPositiveDefinite,
  matrix,
  multiplyTransposedVector,
  multiplyVector,
  sum,
  type Matrix,
} from "@estimand/core-linalg";
import { normalLogCdf, normalLogDensity } from "@estimand/probability";
import { divergingParameters, maximiseNewton, type Quadratic } from "./newton";

export type BinomialLink = "logit" | "probit" | "cloglog" | "cauchit";

export interface GlmOptions {
  /** The normal family has the identity link and the Poisson the logarithm. A binomial y is a share in [0, 1]. */
  family: "normal" | "binomial" | "poisson";
  link?: BinomialLink;
  weights?: Float64Array;
  offset?: Float64Array;
  /** The precision of a normal prior about 0, for each column. */
  ridge?: ArrayLike<number>;
  start?: ArrayLike<number>;
}

export interface GlmFit {
  coefficients: Float64Array;
  /** The inverse of the expected information at dispersion 1, as R's `glm`; NaN where there is none. */
  covariance: Matrix;
  /** Without the terms in y alone, and with the ridge's. For the normal family it is −RSS / 2. */
  logLik: number;
  /** Columns whose coefficients run to infinity, as under separation. */
  diverging: number[];
  converged: boolean;
  iterations: number;
}

/** Returns one row's log-likelihood, and writes its derivative in η to out[0] and its expected information to out[1]. */
type RowLikelihood = (eta: number, y: number, out: Float64Array) => number;

/** ln μ, ln(1 − μ) and ln dμ/dη: in logarithms, neither tail rounds to 0 or 1. */
const LOG_LINKS: Record<Exclude<BinomialLink, "logit">, (eta: number) => [number, number, number]> = {
  probit: (eta) => [normalLogCdf(eta), normalLogCdf(-eta), normalLogDensity(eta)],
  cloglog: (eta) => [Math.log(-Math.expm1(-Math.exp(eta))), -Math.exp(eta), eta - Math.exp(eta)],
  cauchit: (eta) => [
    Math.log(Math.atan2(1, -eta) / Math.PI),
    Math.log(Math.atan2(1, eta) / Math.PI),
    -Math.log(Math.PI * (1 + eta * eta)),
  ],
};

/** A binomial mean and its derivative in η. */
export function inverseLink(link: BinomialLink, eta: number): { mean: number; slope: number } {
  if (link === "logit") return { mean: 1 / (1 + Math.exp(-eta)), slope: 0.25 / Math.cosh(eta / 2) ** 2 };
  const [logMean, , logSlope] = LOG_LINKS[link](eta);
  return { mean: Math.exp(logMean), slope: Math.exp(logSlope) };
}

const normalRow: RowLikelihood = (eta, y, out) => {
  out[0] = y - eta;
  out[1] = 1;
  return -0.5 * out[0] * out[0];
};

const poissonRow: RowLikelihood = (eta, y, out) => {
  out[1] = Math.exp(eta);
  out[0] = y - out[1];
  return y * eta - out[1];
};

const logitRow: RowLikelihood = (eta, y, out) => {
  const odds = Math.exp(-Math.abs(eta));
  const smaller = odds / (1 + odds);
  out[0] = eta > 0 ? y - 1 + smaller : y - smaller;
  out[1] = smaller * (1 - smaller);
  return (eta > 0 ? y - 1 : y) * eta - Math.log1p(odds);
};

function rowLikelihood({ family, link = "logit" }: GlmOptions): RowLikelihood {
  if (family !== "binomial") return family === "normal" ? normalRow : poissonRow;
  if (link === "logit") return logitRow;
  return (eta, y, out) => {
    const [logYes, logNo, logSlope] = LOG_LINKS[link](Math.max(-700, Math.min(eta, link === "cloglog" ? 30 : 700)));
    const [perYes, perNo] = [Math.exp(logSlope - logYes), Math.exp(logSlope - logNo)];
    out[0] = y * perYes - (1 - y) * perNo;
    out[1] = perYes * perNo;
    return y * logYes + (1 - y) * logNo;
  };
}

/** The log-likelihood with its gradient and expected information. It reads `weights` afresh at each call. */
export function glmLikelihood(
  x: Matrix,
  y: ArrayLike<number>,
  options: GlmOptions,
): (coefficients: Float64Array) => Quadratic {
  const { weights, offset, ridge } = options;
  const row = rowLikelihood(options);
  const [eta, slope, curvature, out] = [x.rows, x.rows, x.rows, 2].map((length) => new Float64Array(length));
  return (coefficients) => {
    multiplyVector(x, coefficients, eta);
    if (offset) addScaled(eta, 1, offset);
    let value = 0;
    for (let i = 0; i < eta.length; i++) {
      const weight = weights ? weights[i] : 1;
      value += weight * row(eta[i], y[i], out);
      slope[i] = weight * out[0];
      curvature[i] = weight * out[1];
    }
    const [gradient, information] = [multiplyTransposedVector(x, slope), crossProduct(x, curvature)];
    for (let j = 0; ridge && j < x.cols; j++) {
      value -= 0.5 * ridge[j] * coefficients[j] ** 2;
      gradient[j] -= ridge[j] * coefficients[j];
      information.data[j * x.cols + j] += ridge[j];
    }
    return { value, gradient, information };
  };
}

/** Fisher scoring. `x` holds its own intercept, and has independent columns unless there is a ridge. */
export function fitGlm(x: Matrix, y: ArrayLike<number>, options: GlmOptions): GlmFit {
  const { family, link = "logit", weights, start } = options;
  const p = x.cols;
  const likelihood = glmLikelihood(x, y, options);
  const from = new Float64Array(start ?? new Float64Array(p));
  const first = likelihood(from);
  // Scoring is Newton's method only under a canonical link; elsewhere it closes in more slowly, and must go on longer.
  const precision = family === "binomial" && link !== "logit" ? 1e-15 : 1e-9;
  const unit =
    family === "normal" ? Math.abs(first.value) / x.rows + Number.MIN_VALUE : weights ? sum(weights) / x.rows : 1;
  const fit = maximiseNewton(likelihood, from, { first, tolerance: precision * unit, maxIterations: 200 });
  const spread = diagonalOf(crossProduct(x)).map((squares) => Math.sqrt(squares / x.rows));
  const standardised = (values: Float64Array): Float64Array => values.map((value, j) => value * spread[j]);
  return {
    coefficients: fit.x,
    covariance: invertPositiveDefinite(fit.at.information) ?? matrix(p, p, new Float64Array(p * p).fill(NaN)),
    logLik: fit.at.value,
    diverging: family === "normal" ? [] : divergingParameters({ x: standardised(fit.x), step: standardised(fit.step) }),
    converged: fit.converged,
    iterations: fit.iterations,
  };
}
