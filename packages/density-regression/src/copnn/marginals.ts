// The error laws of Simchoni and Rosset (2025, appendix C), each with mean 0, variance 1 and a density of area 1.
import {
  digamma,
  gammaCdf,
  gammaUpperTail,
  logGamma,
  normalLogCdf,
  normalLogDensity,
  normalQuantileOfLog,
  softplus,
  inverseMillsRatio,
} from "@estimand/probability";

export const MARGINALS = ["normal", "laplace", "logistic", "gumbel", "loggamma", "skewnorm", "gaussmix"] as const;
export type MarginalName = (typeof MARGINALS)[number];

interface ErrorLaw {
  logDensity(e: number): number;
  /** Of the log density. */
  slope(e: number): number;
  /** The log probability beyond e, on its side of 0. */
  logTail(e: number): number;
}

const EULER = 0.5772156649015329;
const LOGISTIC_RATE = Math.PI / Math.sqrt(3);
const GUMBEL_RATE = Math.PI / Math.sqrt(6);
/** The gamma shape whose logarithm has variance 1. */
const KAPPA = 1.42625512;
const SKEW_SCALE = 1 / Math.sqrt(1 - 1 / Math.PI);
const SKEW_SHIFT = 1 / Math.sqrt(Math.PI);
const ROOT_TEN = Math.sqrt(10);

const logMean = (a: number, b: number): number => Math.max(a, b) + softplus(-Math.abs(a - b)) - Math.LN2;

function logGammaLaw(): ErrorLaw {
  const shift = digamma(KAPPA);
  const logNorm = logGamma(KAPPA);
  const logDensity = (e: number): number => KAPPA * (e + shift) - Math.exp(e + shift) - logNorm;
  return {
    logDensity,
    slope: (e) => KAPPA - Math.exp(e + shift),
    logTail(e) {
      const x = Math.exp(e + shift);
      if (e < 0) return x < 1e-14 ? logDensity(e) - Math.log(KAPPA) : Math.log(gammaCdf(x, KAPPA));
      if (x < 600) return Math.log(gammaUpperTail(x, KAPPA));
      return logDensity(e) - e - shift + Math.log1p(((KAPPA - 1) / x) * (1 + (KAPPA - 2) / x));
    },
  };
}

function errorLaw(name: Exclude<MarginalName, "normal">, rounding: number): ErrorLaw {
  switch (name) {
    case "laplace":
      return {
        logDensity: (e) => -Math.SQRT2 * Math.sqrt(e * e + rounding * rounding) - Math.LN2 / 2,
        slope: (e) => (e === 0 ? 0 : (-Math.SQRT2 * e) / Math.sqrt(e * e + rounding * rounding)),
        logTail: (e) => -Math.SQRT2 * Math.abs(e) - Math.LN2,
      };
    case "logistic":
      return {
        logDensity: (e) => Math.log(LOGISTIC_RATE) + LOGISTIC_RATE * e - 2 * softplus(LOGISTIC_RATE * e),
        slope: (e) => -LOGISTIC_RATE * Math.tanh((LOGISTIC_RATE * e) / 2),
        logTail: (e) => -softplus(LOGISTIC_RATE * Math.abs(e)),
      };
    case "gumbel":
      return {
        logDensity: (e) => Math.log(GUMBEL_RATE) - GUMBEL_RATE * e - EULER - Math.exp(-GUMBEL_RATE * e - EULER),
        slope: (e) => GUMBEL_RATE * Math.expm1(-GUMBEL_RATE * e - EULER),
        logTail(e) {
          const z = GUMBEL_RATE * e + EULER;
          if (e < 0) return -Math.exp(-z);
          return z > 40 ? -z : Math.log(-Math.expm1(-Math.exp(-z)));
        },
      };
    case "loggamma":
      return logGammaLaw();
    case "skewnorm": {
      const place = (e: number): number => e / SKEW_SCALE + SKEW_SHIFT;
      return {
        logDensity: (e) => Math.log(2 / SKEW_SCALE) + normalLogDensity(place(e)) + normalLogCdf(place(e)),
        slope: (e) => (inverseMillsRatio(place(e)) - place(e)) / SKEW_SCALE,
        logTail(e) {
          const logSide = normalLogCdf(e < 0 ? place(e) : -place(e));
          return logSide + (e < 0 ? logSide : Math.log(2 - Math.exp(logSide)));
        },
      };
    }
    case "gaussmix":
      return {
        logDensity: (e) =>
          Math.log(ROOT_TEN) + logMean(normalLogDensity(ROOT_TEN * e - 3), normalLogDensity(ROOT_TEN * e + 3)),
        slope: (e) => ROOT_TEN * (3 * Math.tanh(3 * ROOT_TEN * e) - ROOT_TEN * e),
        logTail: (e) => logMean(normalLogCdf(-ROOT_TEN * Math.abs(e) - 3), normalLogCdf(3 - ROOT_TEN * Math.abs(e))),
      };
  }
}

/** A marginal at one standardised error: `at` sets the fields. */
export class Marginal {
  /** The normal score h = Φ⁻¹(F(e)), and its derivative. */
  score = 0.5;
  scoreSlope = 0.5;
  logDensity = 0.5;
  logDensitySlope = 0.5;
  private readonly law?: ErrorLaw;
  private readonly exact?: ErrorLaw;

  /** `rounding` takes the corner off the Laplace log density over about that width, for the optimiser's sake. */
  constructor(
    readonly name: MarginalName,
    rounding: number = 0,
  ) {
    if (name === "normal") return;
    this.law = errorLaw(name, rounding);
    if (rounding > 0) this.exact = errorLaw(name, 0);
  }

  at(e: number): this {
    const { law } = this;
    if (!law) {
      this.score = e;
      this.scoreSlope = 1;
      this.logDensity = normalLogDensity(e);
      this.logDensitySlope = -e;
      return this;
    }
    const z = normalQuantileOfLog(law.logTail(e));
    this.score = e < 0 ? z : -z;
    this.logDensity = law.logDensity(e);
    this.logDensitySlope = law.slope(e);
    // Far out, the two log densities are too large to subtract; there h h′ is minus the slope of the log density.
    this.scoreSlope =
      z < -1e4
        ? -this.logDensitySlope / this.score
        : Math.exp((this.exact?.logDensity(e) ?? this.logDensity) - normalLogDensity(z));
    return this;
  }
}
