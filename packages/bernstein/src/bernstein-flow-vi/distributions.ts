import { digamma, LOG_SQRT_TWO_PI, logBeta, logChoose, logGamma, logistic, softplus } from "@estimand/probability";
import type { Support } from "../engine/flow/target";

/** The log density at x, which writes its slopes in x and in each argument. It is not finite for an invalid argument. */
type RowDensity = (x: number, a: number, b: number, c: number, slopes: Float64Array) => number;

interface Distribution {
  arguments: string[];
  /** Absent where the arguments are the ends. */
  support?: Support;
  discrete?: boolean;
  density: RowDensity;
}

const REAL: Support = [-Infinity, Infinity];
const POSITIVE: Support = [0, Infinity];

/** Remembers the last result, since an argument is often the same in every row. */
function remembering(f: (x: number) => number): (x: number) => number {
  const last = new Float64Array([NaN, NaN]);
  return (x) => (x === last[0] ? last[1] : (last[1] = f((last[0] = x))));
}

const logScale = remembering(Math.log);
const studentConstant = remembering((df) => logGamma((df + 1) / 2) - logGamma(df / 2) - 0.5 * Math.log(df * Math.PI));
const studentConstantSlope = remembering((df) => 0.5 * (digamma((df + 1) / 2) - digamma(df / 2) - 1 / df));

/** x ln y and x / y, which are 0 at x = 0 whatever y is. */
const timesLog = (x: number, y: number): number => (x === 0 ? 0 : x * Math.log(y));
const over = (x: number, y: number): number => (x === 0 ? 0 : x / y);

const normal: RowDensity = (x, mean, sd, _, slopes) => {
  const z = (x - mean) / sd;
  slopes[0] = -(slopes[1] = z / sd);
  slopes[2] = (z * z - 1) / sd;
  return -0.5 * z * z - logScale(sd) - LOG_SQRT_TWO_PI;
};

const cauchy: RowDensity = (x, center, scale, _, slopes) => {
  const z = (x - center) / scale;
  const pull = (2 * z) / (1 + z * z);
  slopes[0] = -(slopes[1] = pull / scale);
  slopes[2] = (pull * z - 1) / scale;
  return -Math.log(Math.PI * scale * (1 + z * z));
};

const student: RowDensity = (x, df, center, scale, slopes) => {
  const z = (x - center) / scale;
  const pull = ((df + 1) * z) / (df + z * z);
  const spread = Math.log1p((z * z) / df);
  slopes[0] = -(slopes[2] = pull / scale);
  slopes[1] = studentConstantSlope(df) - 0.5 * spread + (0.5 * pull * z) / df;
  slopes[3] = (pull * z - 1) / scale;
  return studentConstant(df) - logScale(scale) - 0.5 * (df + 1) * spread;
};

/** The half of a symmetric law above its centre, which is 0. */
function half(density: RowDensity, names: string[]): Distribution {
  return {
    arguments: names,
    support: POSITIVE,
    density: (x, a, b, c, slopes) => Math.LN2 + density(x, a, b, c, slopes),
  };
}

function counts(names: string[], density: RowDensity, most: number = Infinity): Distribution {
  return { arguments: names, support: [0, most], discrete: true, density };
}

export const DISTRIBUTIONS: ReadonlyMap<string, Distribution> = new Map(
  Object.entries<Distribution>({
    normal: { arguments: ["mean", "sd"], support: REAL, density: normal },
    cauchy: { arguments: ["center", "scale"], support: REAL, density: cauchy },
    studentT: { arguments: ["df", "center", "scale"], support: REAL, density: student },
    halfNormal: half(normal, ["center", "sd"]),
    halfCauchy: half(cauchy, ["center", "scale"]),
    halfStudentT: half(student, ["df", "center", "scale"]),
    lognormal: {
      arguments: ["meanlog", "sdlog"],
      support: POSITIVE,
      density(x, mean, sd, _, slopes) {
        const logX = Math.log(x);
        const value = normal(logX, mean, sd, 0, slopes) - logX;
        slopes[0] = (slopes[0] - 1) / x;
        return value;
      },
    },
    exponential: {
      arguments: ["rate"],
      support: POSITIVE,
      density(x, rate, _b, _c, slopes) {
        slopes[0] = -rate;
        slopes[1] = 1 / rate - x;
        return logScale(rate) - rate * x;
      },
    },
    gamma: {
      arguments: ["shape", "rate"],
      support: POSITIVE,
      density(x, shape, rate, _, slopes) {
        if (!(shape > 0)) return NaN;
        slopes[0] = (shape - 1) / x - rate;
        slopes[1] = Math.log(rate * x) - digamma(shape);
        slopes[2] = shape / rate - x;
        return shape * Math.log(rate * x) - Math.log(x) - rate * x - logGamma(shape);
      },
    },
    beta: {
      arguments: ["a", "b"],
      support: [0, 1],
      density(x, a, b, _, slopes) {
        if (!(a > 0 && b > 0)) return NaN;
        const both = digamma(a + b);
        slopes[0] = over(a - 1, x) - over(b - 1, 1 - x);
        slopes[1] = Math.log(x) - digamma(a) + both;
        slopes[2] = Math.log1p(-x) - digamma(b) + both;
        return timesLog(a - 1, x) + timesLog(b - 1, 1 - x) - logBeta(a, b);
      },
    },
    uniform: {
      arguments: ["lower", "upper"],
      density(x, lower, upper, _, slopes) {
        slopes[0] = 0;
        slopes[2] = -(slopes[1] = 1 / (upper - lower));
        return x >= lower && x <= upper ? -Math.log(upper - lower) : -Infinity;
      },
    },
    bernoulli: counts(
      ["probability"],
      (x, p, _b, _c, slopes) => {
        slopes[1] = x ? 1 / p : -1 / (1 - p);
        return p >= 0 && p <= 1 ? Math.log(x ? p : 1 - p) : NaN;
      },
      1,
    ),
    bernoulliLogit: counts(
      ["logOdds"],
      (x, logOdds, _b, _c, slopes) => {
        const odds = Math.exp(-Math.abs(logOdds));
        slopes[1] = x - (logOdds > 0 ? 1 : odds) / (1 + odds);
        return x * logOdds - Math.max(logOdds, 0) - Math.log1p(odds);
      },
      1,
    ),
    binomial: counts(["trials", "probability"], (x, trials, p, _, slopes) => {
      slopes[2] = over(x, p) - over(trials - x, 1 - p);
      return p >= 0 && p <= 1 ? logChoose(trials, x) + timesLog(x, p) + timesLog(trials - x, 1 - p) : NaN;
    }),
    binomialLogit: counts(["trials", "logOdds"], (x, trials, logOdds, _, slopes) => {
      slopes[2] = x - trials * logistic(logOdds);
      return logChoose(trials, x) + x * logOdds - trials * softplus(logOdds);
    }),
    poisson: counts(["mean"], (x, mean, _b, _c, slopes) => {
      slopes[1] = over(x, mean) - 1;
      return mean >= 0 ? timesLog(x, mean) - mean - logGamma(x + 1) : NaN;
    }),
  }),
);

/** For a statement that has been read, and so names one. */
export const distributionOf = (name: string = ""): Distribution => DISTRIBUTIONS.get(name) as Distribution;
