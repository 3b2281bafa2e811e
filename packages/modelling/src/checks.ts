// What a fit assumes, tested against something that does not assume it. A check is a test too: where the model is
// right, the checks of one fit together must warn at most one time in ten, so each is made at a small level.
import { dot, multiply, sum, type Clusters, type Matrix } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import {
  autocorrelations,
  chiSquaredUpperTail,
  ljungBoxPath,
  mean,
  normalCdf,
  standardDeviation,
} from "@estimand/probability";
import type { FitContext, WarningKind } from "@estimand/registry";
import { pText, rounded } from "./words";

type Context = Pick<FitContext, "warn" | "checked">;

/** The level at which a check that is a test fails. */
export const CHECK_LEVEL = 0.01;

/** The warning of a failed check: the size of the trouble, and the option that mends it. */
export interface Doubt {
  code: string;
  /** A function is called only where the check fails. */
  message: string | (() => string);
  /** For a plugin's own code. */
  kind?: WarningKind;
}

/**
 * Lists a check in the result, and warns where it fails. `name` says what should hold, as in "enough clusters".
 *
 * @returns Whether it passed.
 */
export function check(
  context: Context,
  name: string,
  outcome: boolean | { passed: boolean; pValue: number },
  { code, message, kind }: Doubt,
): boolean {
  const verdict = typeof outcome === "boolean" ? { passed: outcome } : outcome;
  context.checked?.({ name: name.replaceAll("`", ""), ...verdict });
  if (!verdict.passed) context.warn(code, typeof message === "string" ? message : message(), kind);
  return verdict.passed;
}

/** A test as a check. One that is undefined is not listed, since nothing was checked. */
function checkTest(context: Context, name: string, pValue: number, level: number, doubt: Doubt): boolean {
  return Number.isNaN(pValue) || check(context, name, { passed: pValue >= level, pValue }, doubt);
}

/** The upper tail of Kolmogorov's law. */
function kolmogorovTail(statistic: number): number {
  if (statistic < 0.2) return 1;
  let tail = 0;
  for (let k = 1; k <= 25; k++) tail += 2 * (-1) ** (k - 1) * Math.exp(-2 * (k * statistic) ** 2);
  return Math.min(1, tail);
}

/** The 5% point of Kolmogorov's law. The level is far lower for a curve that was fitted to the data. */
const KOLMOGOROV_CRITICAL = 1.358;

/** Whether a fitted distribution function strays further from that of `size` values than chance explains. */
export function isPoorFit(distance: number, size: number): boolean {
  return distance * Math.sqrt(size) > KOLMOGOROV_CRITICAL;
}

/** A smooth, parametric or tilted distribution function against that of `size` values, by their greatest distance. */
export function checkDistribution(context: Context, distance: number, size: number, doubt: Doubt): boolean {
  const statistic = distance * Math.sqrt(size);
  if (Number.isNaN(statistic)) return true;
  const outcome = { passed: !isPoorFit(distance, size), pValue: kolmogorovTail(statistic) };
  return check(context, "fitted distribution", outcome, doubt);
}

/** Independence against the autocorrelation of residuals in their order, by Ljung and Box's (1978) test. */
export function checkIndependence(context: Context, residuals: Float64Array, remedy: string): boolean {
  const lags = Math.min(10, Math.floor(residuals.length / 5));
  if (lags < 1) return true;
  const correlations = autocorrelations(residuals, lags);
  const statistic = ljungBoxPath(correlations, residuals.length)[lags - 1];
  const pValue = Number.isNaN(statistic) ? NaN : chiSquaredUpperTail(statistic, lags);
  return checkTest(context, "independent residuals", pValue, CHECK_LEVEL, {
    code: "autocorrelated",
    message: () =>
      `The residuals are autocorrelated (${rounded(correlations[0], 2)} at lag 1; ${pText(pValue)} over ${lags} lags), so the standard errors may be wrong. ${remedy}`,
  });
}

/** A sandwich error this many times the model's takes a 95% interval's coverage under 91%. */
const MATERIAL_RATIO = 1.15;

/**
 * Model-based errors against the sandwich. It fails where a sandwich error is materially larger, and by more than its
 * own noise. `scores` has a row for each independent row, and `covariance` is the inverse information.
 */
export function checkSandwich(
  context: Context,
  { names, scores, covariance }: { names: readonly string[]; scores: Matrix; covariance: Matrix },
  remedy: string,
): boolean {
  const { rows, cols, data } = multiply(scores, covariance);
  const terms = names.map((name, j) => {
    const squares = new Float64Array(rows).map((_, i) => data[i * cols + j] ** 2);
    const total = sum(squares);
    const ratio = Math.sqrt(total / covariance.data[j * (cols + 1)]);
    // On the log scale, since one large square raises the sum and its error together.
    const logError = (Math.sqrt(rows) * standardDeviation(squares)) / total;
    return { name, ratio, pValue: Math.min(1, names.length * normalCdf((-2 * Math.log(ratio)) / logError)) };
  });
  const tested = terms.filter(({ pValue }) => !Number.isNaN(pValue));
  if (tested.length === 0) return true;
  const failing = tested.filter(({ ratio, pValue }) => ratio > MATERIAL_RATIO && pValue < CHECK_LEVEL);
  const outcome = { passed: failing.length === 0, pValue: Math.min(...tested.map(({ pValue }) => pValue)) };
  return check(context, "model-based errors", outcome, {
    code: "errors-differ",
    message: () =>
      `The robust standard error is above the model's for ${listSome(failing.map(({ name, ratio }) => `${name} (${rounded(ratio, 2)} times)`))}, so the intervals are too short. ${remedy}`,
  });
}

/**
 * A flexible fit against a simpler one, such as a network against the linear model or a subgroup against a smooth
 * effect. `gains` are each held-out row's score less the baseline's. It fails where the baseline is clearly better.
 */
export function checkBaseline(context: Context, gains: Float64Array, baseline: string, remedy: string): boolean {
  const gain = mean(gains);
  const stdError = standardDeviation(gains) / Math.sqrt(gains.length);
  const pValue = gain === -Infinity ? 0 : normalCdf(gain / stdError);
  return checkTest(context, `as good as ${baseline}`, pValue, CHECK_LEVEL, {
    code: "below-baseline",
    message: () =>
      `On held-out rows the fit scores ${rounded(-gain, 2)} a row less than ${baseline} (${pText(pValue)}). ${remedy}`,
  });
}

/** How many rows, or clusters, each column of influences rests on: (Σ u²)² / Σ u⁴, Satterthwaite's (1946) count. */
export function effectiveCounts({ rows, cols, data }: Matrix, clusters?: Clusters): number[] {
  return Array.from({ length: cols }, (_, j) => {
    const totals = new Float64Array(clusters?.count ?? rows);
    for (let i = 0; i < rows; i++) totals[clusters ? clusters.codes[i] : i] += data[i * cols + j];
    const squares = totals.map((total) => total * total);
    return sum(squares) ** 2 / dot(squares, squares);
  });
}

/** What each coefficient rests on. `unit` names what is counted, in the plural: rows, events, clusters or groups. */
export function checkSupport(
  context: Context,
  {
    names,
    counts,
    unit,
    fewest,
  }: { names: readonly string[]; counts: ArrayLike<number>; unit: string; fewest: number },
  remedy: string,
): boolean {
  const scarce = names.flatMap((name, j) => (counts[j] < fewest ? `${name} (${rounded(counts[j], 2)})` : []));
  return check(context, `enough ${unit} for each coefficient`, scarce.length === 0, {
    code: "scarce-support",
    message: () =>
      `Fewer than ${fewest} ${unit} inform ${listSome(scarce)}, so intervals and p-values are unreliable there. ${remedy}`,
  });
}
