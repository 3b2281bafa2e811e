import { quadraticForm, type Matrix } from "@estimand/core-linalg";
import { InputError, listSome } from "@estimand/formula";
import {
  FitError,
  percent,
  studentCoefficient,
  waldCoefficient,
  type Coefficient,
  type FitContext,
  type Plot,
  type Row,
  type Test,
} from "@estimand/registry";
import type { InferenceOptions } from "../model/options";
import { readDerived, readHypothesis, readRegion, type Names, type Quantity } from "../model/quantities";
import { selected } from "../solve/diagnosis";
import { freeCount, type Estimation } from "./estimation";
import { profileQuantity, type Profile } from "./profile";
import { confidenceRegion, REGION_GRID } from "./region";
import {
  criticalValue,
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

export interface Inference {
  coefficients: Coefficient[];
  covariance: Matrix;
  tests: Test[];
  tables: Record<string, Row[]>;
  plots: Plot[];
  /** The objective under the hypothesis. */
  restrictedValue?: number;
  /** For the methods paragraph: "95% intervals invert the score test". */
  intervals: string;
}

export const INFERENCE_TABLES = { restricted: "Estimates under the hypothesis" };

function profilePlot(
  name: string,
  { x, root }: Profile,
  { estimate, stdError }: Coefficient,
  cut: number,
  label: string,
  level: number,
): Plot {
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

function warnOfProfile(
  name: string,
  { lower, upper, isCutShort, better }: Profile,
  names: readonly string[],
  context: FitContext,
): void {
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
  const start = listSome(
    names.map((parameter, j) => `${parameter}=${Number(better.x[j].toPrecision(5))}`),
    20,
  );
  context.warn(
    "local-minimum",
    `The estimate is only a local minimum: profiling ${name} found a better fit. Start from ${start}.`,
  );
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
  const {
    fit,
    df,
    options: { lower, upper },
  } = estimation;
  const { level } = options;
  const covariance = estimation.local(fit.x, fit.at)?.covariance ?? undefinedCovariance(estimation);
  const interval = options.interval ?? byDefault;
  if (
    (interval === "profile" && Number.isNaN(estimation.dispersion)) ||
    (interval === "restricted-score" && !estimation.isRegression)
  )
    throw new InputError(
      "bad-option",
      `The ${interval} interval is not valid with this method and variance: use wald or score.`,
      "interval",
    );
  const inverted = interval === "wald" || !fit.converged ? undefined : INVERTED[interval];
  const critical = criticalValue(level, 1, df);
  const parameters = names.parameters.map((name, j): Quantity => ({ name, at: selected([j], fit.x.length) }));
  const quantities = [...parameters, ...readDerived(options.derived, names)];
  const row = (term: string, estimate: number, stdError: number): Coefficient =>
    waldDf === Infinity
      ? waldCoefficient(term, estimate, stdError, level)
      : studentCoefficient(term, estimate, stdError, level, waldDf);

  const plots: Plot[] = [];
  const coefficients = quantities.map(({ name, at }, j) => {
    const {
      values: [estimate],
      jacobian,
    } = at(fit.x);
    const bounds: [number, number] = [lower?.[j] ?? -Infinity, upper?.[j] ?? Infinity];
    const variance = quadraticForm(covariance, jacobian.data);
    const isHeld =
      estimation.constraints !== undefined &&
      !(
        variance >
        1e-14 * quadraticForm({ ...covariance, data: covariance.data.map(Math.abs) }, jacobian.data.map(Math.abs))
      );
    const wald = row(name, estimate, isHeld ? NaN : Math.sqrt(variance));
    if (!Number.isFinite(estimate)) context.warn("undefined-quantity", `${name} is undefined at the estimate.`);
    const isOnBound = Number.isFinite(estimate) && bounds.includes(estimate);
    if (isOnBound)
      context.warn(
        "on-boundary",
        `${name} lies on its bound, ${estimate}, so it has no standard error, and the other errors and the tests are approximate.`,
      );
    const shown = isOnBound ? row(name, estimate, NaN) : wald;
    if (!inverted || !(wald.stdError > 1e-11 * Math.abs(estimate))) return shown;
    const profile = profileQuantity(estimation, covariance, at, inverted.statistic, critical, bounds);
    warnOfProfile(name, profile, names.parameters, context);
    if (plots.length < MOST_PROFILE_PLOTS)
      plots.push(profilePlot(name, profile, wald, Math.sqrt(critical), inverted.label, level));
    return { ...shown, lower: profile.lower, upper: profile.upper };
  });
  coefficients.splice(parameters.length, 0, ...names.fixed.map(([name, value]) => row(name, value, NaN)));

  const isPair = inverted && parameters.length === 2 && !estimation.constraints && coefficients[0].stdError > 0;
  const pair = options.region ? readRegion(options.region, names, quantities) : isPair ? parameters : undefined;
  if (pair) {
    const statistics: Record<string, RestrictedStatistic> = {};
    if (options.interval !== "wald") {
      const { label, statistic } = inverted ?? INVERTED[Number.isNaN(estimation.dispersion) ? "score" : "profile"];
      statistics[label] = statistic;
      if (options.region && estimation.isRegression && freeCount(estimation) === 2) statistics.exact = restrictedScore;
    }
    plots.push(
      confidenceRegion(
        estimation,
        covariance,
        pair,
        statistics,
        level,
        REGION_GRID[options.region ? "fine" : "coarse"],
      ),
    );
  }

  const hypothesis = readHypothesis(options, names, fit.x);
  const { tests = [], restricted } = hypothesis ? testHypothesis(estimation, covariance, hypothesis, context) : {};
  const tables: Inference["tables"] = { covariance: covarianceRows(names.parameters, covariance) };
  if (restricted) tables.restricted = names.parameters.map((term, j) => ({ term, estimate: restricted.x[j] }));
  const intervals = `${percent(level)} intervals ${inverted ? `invert the ${inverted.label} test` : "are Wald intervals"}`;
  return { coefficients, covariance, tests, tables, plots, restrictedValue: restricted?.at.value, intervals };
}

function undefinedCovariance({ fit }: Estimation): Matrix {
  const p = fit.x.length;
  if (!fit.converged) return { rows: p, cols: p, data: new Float64Array(p * p).fill(NaN) };
  throw new FitError(
    "singular-information",
    "The information at the estimate is singular or not positive definite, so there are no standard errors.",
  );
}

/** One row for each pair, the diagonal included. */
export function covarianceRows(names: readonly string[], { cols, data }: Matrix): Row[] {
  return names.flatMap((first, j) =>
    names.slice(j).map((second, offset) => {
      const k = j + offset;
      return {
        first,
        second,
        covariance: data[j * cols + k],
        correlation: data[j * cols + k] / Math.sqrt(data[j * cols + j]) / Math.sqrt(data[k * cols + k]),
      };
    }),
  );
}
