import { multiplyVector, quadraticForm, type Matrix } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { waldForm } from "@estimand/modelling";
import { halfGradient, type SquaresFit } from "@estimand/optim";
import { chiSquaredQuantile, chiSquaredUpperTail, fQuantile, fUpperTail } from "@estimand/probability";
import type { FitContext, Test } from "@estimand/registry";
import { describeDependence } from "../solve/diagnosis";
import { minimiseRestricted, parameterUnits } from "../solve/restricted";
import { choosePivots, stacked, type Functions } from "../solve/restrictions";
import { freeCount, type Estimation } from "./estimation";

export const RESTRICTED_SCORE = "score, restricted variance";

/** Every statistic here is on the χ² scale: q times an F statistic. */
export function upperTail(statistic: number, q: number, df: number): number {
  if (Number.isNaN(statistic)) return NaN;
  return df === Infinity ? chiSquaredUpperTail(statistic, q) : fUpperTail(statistic / q, q, df);
}

export function criticalStatistic(level: number, q: number, df: number): number {
  return df === Infinity ? chiSquaredQuantile(level, q) : q * fQuantile(level, q, df);
}

export type RestrictedStatistic = (estimation: Estimation, restricted: SquaresFit, hypothesis: Functions) => number;

export function likelihoodRatio({ fit, dispersion }: Estimation, restricted: SquaresFit): number {
  return (restricted.at.value - fit.at.value) / dispersion;
}

/** The Wald form of the Newton step away from the restricted estimate (Gallant 1987, chapter 3). */
export const score: RestrictedStatistic = (estimation, { x, at }, hypothesis) => {
  const local = estimation.local(x, at);
  if (!local) return NaN;
  const { jacobian } = hypothesis(x);
  const step = multiplyVector(local.inverse, halfGradient(at));
  return waldForm(multiplyVector(jacobian, step), local.covariance, jacobian);
};

/** The regression of the restricted residuals on the Jacobian: explained over unexplained. Exact where the hypothesis fixes every parameter. */
export const restrictedScore: RestrictedStatistic = (estimation, { x, at }) => {
  const local = estimation.local(x, at);
  const explained = local ? quadraticForm(local.inverse, halfGradient(at)) : NaN;
  // Far from the data the difference is all rounding, and a negative one would read as acceptance.
  return (estimation.df * explained) / Math.max(at.value - explained, Number.EPSILON * at.value);
};

export function fitUnder(
  { objective, constraints, options, fit }: Estimation,
  hypothesis: Functions,
  from?: Float64Array,
): SquaresFit | undefined {
  const settings = {
    ...options,
    units: parameterUnits(fit.at),
    ...(from && { warm: true, tolerance: 1e-6, maxIterations: 60 }),
  };
  return minimiseRestricted(objective, stacked(constraints, hypothesis), from ?? fit.x, settings);
}

export function expectTestable(hypothesis: Functions, theta: Float64Array, constraints?: Functions): void {
  const { values, jacobian } = stacked(constraints, hypothesis)(theta);
  const refuse = (problem: string): InputError =>
    new InputError("bad-hypothesis", `The hypothesis ${problem}.`, "hypothesis");
  if (![...values, ...jacobian.data].every(Number.isFinite))
    throw refuse("is undefined at the values of the parameters");
  if (choosePivots(jacobian).includes(-1))
    throw refuse("has an equation that restricts nothing, or that repeats another or a constraint");
}

function testOf({ df, isRegression }: Estimation, name: string, statistic: number, q: number): Test {
  const scaled = isRegression ? { statistic: statistic / q, df: q, df2: df } : { statistic, df: q };
  return { name, ...scaled, pValue: upperTail(statistic, q, df) };
}

function scoreTests(estimation: Estimation, restricted: SquaresFit, hypothesis: Functions, q: number): Test[] {
  const { df, isRegression, constraints } = estimation;
  const afresh = estimation.underNull?.(stacked(constraints, hypothesis), restricted.x);
  const underNull = (of: RestrictedStatistic): number =>
    of(afresh ?? estimation, afresh?.fit ?? restricted, hypothesis);
  const plain = isRegression && afresh ? [] : [testOf(estimation, "score", underNull(score), q)];
  if (!isRegression) return plain;
  const ratio = underNull(restrictedScore);
  const statistic = ((df + freeCount(estimation)) * ratio) / (df + ratio);
  return [...plain, { name: afresh ? "score" : RESTRICTED_SCORE, statistic, df: q, pValue: upperTail(ratio, q, df) }];
}

/** The three tests of a hypothesis, and the fit under it. */
export function testHypothesis(
  estimation: Estimation,
  covariance: Matrix,
  hypothesis: Functions,
  context: Pick<FitContext, "warn" | "note">,
): { tests: Test[]; restricted?: SquaresFit } {
  const { fit, names, constraints } = estimation;
  expectTestable(hypothesis, fit.x, constraints);
  const { values, jacobian } = hypothesis(fit.x);
  const q = values.length;
  const tests = [testOf(estimation, "Wald", waldForm(values, covariance, jacobian), q)];
  const restricted = fitUnder(estimation, hypothesis);
  if (!restricted?.converged) {
    context.warn(
      "restricted-fit-failed",
      "No minimum was found under the hypothesis, so there is only a Wald test. The hypothesis may be impossible within the bounds, or hold only in a limit.",
    );
    return { tests };
  }
  if (restricted.dependent.length > 0) {
    context.warn(
      "not-identified-under-null",
      `Under the hypothesis ${describeDependence(restricted.at, names)}, so no test has its usual law. To ask whether a term is needed, use nls-spec-test.`,
    );
    return { tests: [{ ...tests[0], pValue: NaN }], restricted };
  }
  if (Number.isNaN(estimation.dispersion))
    context.note("There is no likelihood ratio test: it has no χ² law with this method and variance.");
  else tests.push(testOf(estimation, "likelihood ratio", Math.max(0, likelihoodRatio(estimation, restricted)), q));
  if (restricted.at.value < fit.at.value - 1e-7 * (fit.at.scale ?? fit.at.value))
    context.warn(
      "local-minimum",
      "The fit under the hypothesis is better than the estimate, which is therefore only a local minimum. Start from the restricted estimate.",
    );

  tests.push(...scoreTests(estimation, restricted, hypothesis, q));
  if (tests.some(({ statistic }) => Number.isNaN(statistic)))
    context.warn(
      "undefined-test",
      "A test is undefined, because the information is singular or not positive definite under the hypothesis.",
    );
  return { tests, restricted };
}
