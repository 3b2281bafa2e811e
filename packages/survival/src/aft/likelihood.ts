import {
  crossProduct,
  matrix,
  multiplyTransposedVector,
  multiplyVector,
  rowOf,
  sum,
  type Matrix,
} from "@estimand/core-linalg";
import type { Quadratic } from "@estimand/optim";
import type { ErrorLaw } from "./laws";

export interface AftProblem {
  law: ErrorLaw;
  /** The ends of each log time, less its offset; an open end is infinite, and equal ends are an exact time. */
  low: Float64Array;
  high: Float64Array;
  /** Without the intercept, which is the first parameter. */
  x: Matrix;
  weights: Float64Array;
  /** The exponential law has no scale to estimate. */
  hasScale: boolean;
}

export interface AftLikelihood {
  evaluate(parameters: Float64Array): Quadratic;
  /** Each row's weighted score. */
  scores(parameters: Float64Array): Matrix;
}

/** In (γ, τ) = (β / σ, 1 / σ) the error is τ y − x'γ, and the log-likelihood is concave under any censoring (Burridge 1981). */
export function aftLikelihood({ law, low, high, x, weights, hasScale }: AftProblem): AftLikelihood {
  const n = x.rows;
  const p = x.cols + 1;
  const size = p + Number(hasScale);
  const [eta, inEta, inTau, curvature, mixed] = [0, 0, 0, 0, 0].map(() => new Float64Array(n));
  const out = new Float64Array(2);
  const totalsAgainst = (values: Float64Array): number[] => [
    sum(values),
    ...(p > 1 ? multiplyTransposedVector(x, values) : []),
  ];

  const evaluate = (parameters: Float64Array): Quadratic => {
    const tau = hasScale ? parameters[p] : 1;
    const logTau = Math.log(tau);
    if (p > 1) multiplyVector(x, parameters.subarray(1, p), eta);
    const intercept = parameters[0];
    let value = 0;
    let tauCurvature = 0;
    let tauGradient = 0;
    for (let i = 0; i < n; i++) {
      const w = weights[i];
      const location = intercept + eta[i];
      const a = low[i] > -Infinity ? low[i] : 0;
      const b = high[i] < Infinity ? high[i] : 0;
      const isExact = low[i] === high[i];
      if (isExact || high[i] === Infinity) {
        if (low[i] === -Infinity) continue;
        value +=
          w * (isExact ? logTau + law.logDensity(tau * a - location, out) : law.logSurvival(tau * a - location, out));
        inEta[i] = -w * out[0];
        tauGradient += inTau[i] = w * (out[0] * a + (isExact ? 1 / tau : 0));
        curvature[i] = w * out[1];
        mixed[i] = -curvature[i] * a;
        tauCurvature += curvature[i] * a * a + (isExact ? w / (tau * tau) : 0);
        continue;
      }
      const from = tau * low[i] - location;
      const to = tau * high[i] - location;
      // The difference is taken in the nearer tail, where it keeps its digits.
      const larger = from > 0 ? law.logSurvival(from, out) : law.logCdf(to);
      let smaller = -Infinity;
      if (from > -Infinity) smaller = from > 0 ? law.logSurvival(to, out) : law.logCdf(from);
      const logMass = larger + Math.log(-Math.expm1(smaller - larger));
      const atFrom = from > -Infinity ? Math.exp(law.logDensity(from, out) - logMass) : 0;
      const bendFrom = atFrom > 0 ? atFrom * out[0] : 0;
      const atTo = Math.exp(law.logDensity(to, out) - logMass);
      const bendTo = atTo > 0 ? atTo * out[0] : 0;
      const byEta = atFrom - atTo;
      const byTau = atTo * b - atFrom * a;
      value += w * logMass;
      inEta[i] = w * byEta;
      tauGradient += inTau[i] = w * byTau;
      curvature[i] = w * (byEta * byEta + bendFrom - bendTo);
      mixed[i] = w * (byEta * byTau - bendFrom * a + bendTo * b);
      tauCurvature += w * (byTau * byTau + bendFrom * a * a - bendTo * b * b);
    }
    const gradient = new Float64Array(size);
    const information = matrix(size, size);
    const setBorder = (j: number, values: Float64Array): void =>
      totalsAgainst(values).forEach(
        (entry, l) => (information.data[j * size + l] = information.data[l * size + j] = entry),
      );
    gradient.set(totalsAgainst(inEta));
    setBorder(0, curvature);
    const block = p > 1 ? crossProduct(x, curvature) : matrix(0, 0);
    for (let j = 1; j < p; j++) information.data.set(rowOf(block, j - 1), j * size + 1);
    if (hasScale) {
      gradient[p] = tauGradient;
      setBorder(p, mixed);
      information.data[size * size - 1] = tauCurvature;
    }
    return { value: tau > 0 ? value : NaN, gradient, information };
  };

  const scores = (parameters: Float64Array): Matrix => {
    evaluate(parameters);
    const result = matrix(n, size);
    for (let i = 0; i < n; i++) {
      result.data[i * size] = inEta[i];
      for (let j = 1; j < p; j++) result.data[i * size + j] = inEta[i] * x.data[i * x.cols + j - 1];
      if (hasScale) result.data[i * size + p] = inTau[i];
    }
    return result;
  };
  return { evaluate, scores };
}
