import { fromRows, propagate, quadraticForm, type Matrix } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { rounded, untestedCoefficient } from "@estimand/modelling";
import type { SquaresFit } from "@estimand/optim";
import {
  FitError,
  percent,
  studentCoefficient,
  waldCoefficient,
  type Coefficient,
  type Findings,
  type FitContext,
  type Plot,
  type Test,
} from "@estimand/registry";
import { badOption, type InferenceOptions } from "../model/options";
import { readDerived, readHypothesis, readQuantity, type Names, type Quantity } from "../model/quantities";
import { oneParameter } from "../solve/restrictions";
import { covarianceOfCoefficients, covarianceRows, type CovarianceRow } from "./covariance";
import { freeCount, type Estimation } from "./estimation";
import { profileQuantity, type Profile } from "./profile";
import { confidenceRegion, REGION_GRID } from "./region";
import {
  criticalStatistic,
  likelihoodRatio,
  restrictedScore,
  score,
  testHypothesis,
  type RestrictedStatistic,
} from "./tests";

type Interval = NonNullable<InferenceOptions["interval"]>;

const INVERTED = {
  profile: { label: "likelihood ratio", statistic: likelihoodRatio },
  score: { label: "score", statistic: score },
  "restricted-score": { label: "restricted-variance score", statistic: restrictedScore },
};
const MOST_PROFILE_PLOTS = 8;

export type EstimateRow = { term: string; estimate: number };

export type InferenceTables = {
  /** Of each pair of parameters. */
  covariance: CovarianceRow[];
  /** The estimates under `hypothesis`. */
  restricted?: EstimateRow[];
};

export interface Inference {
  /** For the result: the parameters, then those that are fixed, then the derived quantities. */
  reported: Required<Pick<Findings, "coefficients" | "covariance" | "termLabels">>;
  /** Of the parameters alone. */
  covariance: Matrix;
  tests: Test[];
  tables: InferenceTables;
  plots: Plot[];
  /** The objective under the hypothesis. */
  restrictedValue?: number;
  /** For the methods paragraph: "95% intervals invert the score test". */
  intervals: string;
}

export const INFERENCE_TABLES = { restricted: "Estimates under the hypothesis" };

function profilePlot({ x, root }: Profile, wald: Coefficient, cut: number, label: string, level: number): Plot {
  const { term: name, estimate, stdError } = wald;
  const ends = [estimate - cut * stdError, estimate, estimate + cut * stdError];
  const shown = [...x.keys()].filter((k) => Math.abs(x[k] - estimate) <= 30 * stdError);
  return {
    id: `profile-${name}`,
    title: `Profile of ${name}`,
    caption: `The root of the ${label} statistic. The ${percent(level)} interval lies under the rule; the dashed lines are what the standard error alone implies.`,
    x: { label: name },
    y: { label: "Root of the statistic", rules: [{ at: cut, label: percent(level) }] },
    layers: [
      { name: "Wald", kind: "line", style: "dashed", x: ends, y: [cut, 0, cut] },
      { name: "profile", kind: "line", x: shown.map((k) => x[k]), y: shown.map((k) => root[k]) },
    ],
  };
}

function warnOfProfile(name: string, profile: Profile, names: readonly string[], context: FitContext): void {
  const { lower, upper, isCutShort, better } = profile;
  if (Number.isNaN(lower) || Number.isNaN(upper))
    context.warn(
      "profile-failed",
      `The profile of ${name} could not be followed to an end of its interval, which is left undefined.`,
    );
  else if (isCutShort)
    context.warn(
      "profile-failed",
      `The interval of ${name} stops where no further fit was found, perhaps at the edge of the model's domain; the test does not yet reject there.`,
    );
  if (lower === -Infinity || upper === Infinity)
    context.warn(
      "open-interval",
      `The interval of ${name} is open: the data set no limit to it on one side, whatever its standard error suggests.`,
    );
  if (!better) return;
  const start = names.map((parameter, j) => `${parameter}=${rounded(better.x[j], 5)}`);
  context.warn(
    "local-minimum",
    `The estimate is only a local minimum: profiling ${name} found a better fit. Start from ${listSome(start, 20)}.`,
  );
}

/** A fit with the covariance of its parameters, and how its intervals are to be made. */
interface Intervals {
  estimation: Estimation;
  covariance: Matrix;
  /** The test to invert; none for Wald intervals. */
  inverted?: { label: string; statistic: RestrictedStatistic };
  level: number;
  waldDf: number;
}

function invertedTest({ fit, dispersion, isRegression }: Estimation, interval: Interval): Intervals["inverted"] {
  if ((interval === "profile" && Number.isNaN(dispersion)) || (interval === "restricted-score" && !isRegression))
    throw badOption(
      "interval",
      `The ${interval} interval is not valid with this method and variance: use wald or score.`,
    );
  return interval === "wald" || !fit.converged ? undefined : INVERTED[interval];
}

/** By the delta method; NaN for a quantity that the constraints hold. */
function stdErrorOf({ estimation, covariance }: Intervals, slopes: Float64Array): number {
  const variance = quadraticForm(covariance, slopes);
  if (!estimation.constraints) return Math.sqrt(variance);
  const size = quadraticForm({ ...covariance, data: covariance.data.map(Math.abs) }, slopes.map(Math.abs));
  return variance > 1e-14 * size ? Math.sqrt(variance) : NaN;
}

/** A coefficient for each quantity, of which the parameters come first, and the plots of their profiles. */
function estimateEach(
  quantities: Quantity[],
  intervals: Intervals,
  context: FitContext,
): { coefficients: Coefficient[]; plots: Plot[] } {
  const { estimation, covariance, inverted, level, waldDf } = intervals;
  const { fit, options } = estimation;
  const cut = Math.sqrt(criticalStatistic(level, 1, estimation.df));
  const plots: Plot[] = [];
  const coefficients = quantities.map(({ name, at }, j) => {
    const { values, jacobian } = at(fit.x);
    const [estimate] = values;
    const stdError = stdErrorOf(intervals, jacobian.data);
    const wald =
      waldDf === Infinity
        ? waldCoefficient(name, estimate, stdError, level)
        : studentCoefficient(name, estimate, stdError, level, waldDf);
    if (!Number.isFinite(estimate)) context.warn("undefined-quantity", `${name} is undefined at the estimate.`);
    const bounds: [number, number] = [options.lower?.[j] ?? -Infinity, options.upper?.[j] ?? Infinity];
    const isOnBound = Number.isFinite(estimate) && bounds.includes(estimate);
    if (isOnBound)
      context.warn(
        "on-boundary",
        `${name} lies on its bound, ${estimate}, so it has no standard error, and the other errors and the tests are approximate.`,
      );
    const shown = isOnBound ? untestedCoefficient(name, estimate) : wald;
    if (!inverted || !(stdError > 1e-11 * Math.abs(estimate))) return shown;
    const profile = profileQuantity(estimation, covariance, at, inverted.statistic, cut, bounds);
    warnOfProfile(name, profile, estimation.names, context);
    if (plots.length < MOST_PROFILE_PLOTS) plots.push(profilePlot(profile, wald, cut, inverted.label, level));
    return { ...shown, lower: profile.lower, upper: profile.upper };
  });
  return { coefficients, plots };
}

/** A parameter by level, `rate[b]`, reads "rate: b". */
function labelOf(term: string): string {
  return term.replaceAll("`", "").replace(/^([\p{L}\p{N}._]+)\[([^\]]*)\]$/u, "$1: $2");
}

/** Puts the fixed parameters among the estimates. `slopes` are each estimate's in the parameters, for the delta method. */
function reportCoefficients(
  estimates: Coefficient[],
  slopes: Float64Array[],
  covariance: Matrix,
  { parameters, fixed }: Names,
): Inference["reported"] {
  const p = parameters.length;
  const coefficients = estimates.toSpliced(p, 0, ...fixed.map(([name, value]) => untestedCoefficient(name, value)));
  const jacobian = fromRows(slopes.toSpliced(p, 0, ...fixed.map(() => new Float64Array(p))));
  const { cols, data } = propagate(jacobian, covariance);
  return {
    coefficients,
    covariance: covarianceOfCoefficients(coefficients, (j, k) => data[j * cols + k]),
    termLabels: Object.fromEntries(coefficients.map(({ term }) => [term, labelOf(term)])),
  };
}

function regionPlot(pair: Quantity[], intervals: Intervals, { interval, region }: InferenceOptions): Plot {
  const { estimation, covariance, inverted, level } = intervals;
  const statistics: Record<string, RestrictedStatistic> = {};
  if (interval !== "wald") {
    const { label, statistic } = inverted ?? INVERTED[Number.isNaN(estimation.dispersion) ? "score" : "profile"];
    statistics[label] = statistic;
    if (region && estimation.isRegression && freeCount(estimation) === 2) statistics.exact = restrictedScore;
  }
  return confidenceRegion(estimation, covariance, pair, statistics, level, REGION_GRID[region ? "fine" : "coarse"]);
}

/**
 * Coefficients, derived quantities, tests, profiles and regions.
 * `byDefault` is the interval to use unless one is asked for, and `waldDf` the degrees of freedom of t intervals.
 */
export function infer(
  estimation: Estimation,
  names: Names,
  options: InferenceOptions & { level: number },
  context: FitContext,
  { byDefault = "wald", waldDf = estimation.df }: { byDefault?: Interval; waldDf?: number } = {},
): Inference {
  const { fit } = estimation;
  const { level, region } = options;
  const covariance = estimation.local(fit.x, fit.at)?.covariance ?? undefinedCovariance(estimation);
  const inverted = invertedTest(estimation, options.interval ?? byDefault);
  const made = { estimation, covariance, inverted, level, waldDf };
  const parameters = names.parameters.map((name, j): Quantity => ({ name, at: oneParameter(j, fit.x.length) }));
  const quantities = [...parameters, ...readDerived(options.derived, names)];
  const { coefficients, plots } = estimateEach(quantities, made, context);
  const slopes = quantities.map(({ at }) => at(fit.x).jacobian.data);
  const reported = reportCoefficients(coefficients, slopes, covariance, names);

  const isPair = inverted && parameters.length === 2 && !estimation.constraints && coefficients[0].stdError > 0;
  const asked = region?.map((name) => readQuantity(name, names, quantities));
  if (asked || isPair) plots.push(regionPlot(asked ?? parameters, made, options));

  const hypothesis = readHypothesis(options, names, fit.x);
  const { tests = [], restricted } = hypothesis ? testHypothesis(estimation, covariance, hypothesis, context) : {};
  const tables: InferenceTables = { covariance: covarianceRows(names.parameters, covariance) };
  if (restricted) tables.restricted = estimateRows(names.parameters, restricted);
  const intervals = `${percent(level)} intervals ${inverted ? `invert the ${inverted.label} test` : "are Wald intervals"}`;
  return { reported, covariance, tests, tables, plots, restrictedValue: restricted?.at.value, intervals };
}

function undefinedCovariance({ fit }: Estimation): Matrix {
  const p = fit.x.length;
  if (!fit.converged) return { rows: p, cols: p, data: new Float64Array(p * p).fill(NaN) };
  throw new FitError(
    "singular-information",
    "The information at the estimate is singular or not positive definite, so there are no standard errors.",
  );
}

export function estimateRows(names: readonly string[], { x }: SquaresFit): EstimateRow[] {
  return names.map((term, j) => ({ term, estimate: x[j] }));
}
