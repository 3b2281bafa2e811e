import { logistic, logit, normalLogCdf, normalLogDensity, normalQuantile, softplus } from "@estimand/probability";

/** A standard law of the error in log time. Each has a log-concave density. */
export interface ErrorLaw {
  /** Returns ln f(z), and writes its first derivative to out[0] and minus its second to out[1]. */
  logDensity(z: number, out: Float64Array): number;
  /** The same for ln S(z). */
  logSurvival(z: number, out: Float64Array): number;
  logCdf(z: number): number;
  quantile(p: number): number;
}

const extremeValue: ErrorLaw = {
  logDensity(z, out) {
    out[1] = Math.exp(z);
    out[0] = 1 - out[1];
    return z - out[1];
  },
  logSurvival(z, out) {
    out[1] = Math.exp(z);
    return (out[0] = -out[1]);
  },
  logCdf: (z) => (z < -40 ? z : Math.log(-Math.expm1(-Math.exp(z)))),
  quantile: (p) => Math.log(-Math.log1p(-p)),
};

const normal: ErrorLaw = {
  logDensity(z, out) {
    out[0] = -z;
    out[1] = 1;
    return normalLogDensity(z);
  },
  logSurvival(z, out) {
    const value = normalLogCdf(-z);
    const hazard = Math.exp(normalLogDensity(z) - value);
    out[0] = -hazard;
    out[1] = hazard * (hazard - z);
    return value;
  },
  logCdf: normalLogCdf,
  quantile: normalQuantile,
};

const logisticLaw: ErrorLaw = {
  logDensity(z, out) {
    const p = logistic(z);
    out[0] = 1 - 2 * p;
    out[1] = 2 * p * (1 - p);
    return z - 2 * softplus(z);
  },
  logSurvival(z, out) {
    const p = logistic(z);
    out[0] = -p;
    out[1] = p * (1 - p);
    return -softplus(z);
  },
  logCdf: (z) => -softplus(-z),
  quantile: logit,
};

export const LAWS = { weibull: extremeValue, exponential: extremeValue, lognormal: normal, loglogistic: logisticLaw };

export type Distribution = keyof typeof LAWS;

export function survivalOf(law: ErrorLaw, z: number): number {
  return -Math.expm1(law.logCdf(z));
}
