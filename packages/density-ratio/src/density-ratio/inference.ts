// The coefficients and the tests.
import { diagonalOf, rowOf } from "@estimand/core-linalg";
import { INTERCEPT } from "@estimand/formula";
import { waldCoefficient, type Coefficient, type FitContext, type Row, type Test } from "@estimand/registry";
import { unstandardise, type Parameter } from "../tilts/pooled";
import type { RatioFit } from "../tilts/solve";
import { defaultMaxLag, type Dependence } from "./dependence";
import {
  equalityLikelihoodRatio,
  equalityWald,
  hypothesisLikelihoodRatio,
  hypothesisWald,
  readHypothesis,
} from "./equality";
import { Fusion } from "./fusion";
import { shiftFreeKey } from "./lags";
import type { Samples } from "./read";

const SHORT_SERIES = 100;

function nameOf({ names, terms }: Samples, { sample, column }: Parameter): string {
  return `${names[sample]}:${column === 0 ? INTERCEPT : terms[column - 1].label}`;
}

function keysOf({ terms }: Samples, isDependent: boolean): string[] {
  return ["", ...terms.map(({ label, expression }) => (isDependent ? shiftFreeKey(expression) : label))];
}

/** The intercept of an empty tilt is exactly 0, and is not shown. */
const isShown = ({ tilts }: RatioFit, { sample }: Parameter): boolean => tilts[sample].length > 0;

/** The fit with its variances. A rectangular window that gives a negative one is replaced by Bartlett's. */
export function fuse(data: Samples, fit: RatioFit, dependence: Dependence | undefined, context: FitContext): Fusion {
  const fusion = new Fusion(data.pooled, fit, dependence);
  if (!dependence) return fusion;
  const shortest = Math.min(...data.pooled.sizes);
  const lag = dependence.maxLag ?? defaultMaxLag(shortest);
  if (shortest < SHORT_SERIES || 5 * lag > shortest)
    context.warn(
      "short-series",
      `A series of ${shortest} rows is short for ${lag} lags, so the errors are likely too small.`,
    );
  if (dependence.kernel !== "rectangular" || fit.tilts.flat().length === 0) return fusion;
  const covariance = fusion.parameterCovariance();
  const isPositive = diagonalOf(covariance).every((variance, a) => variance > 0 || !isShown(fit, fit.parameters[a]));
  if (isPositive && equalityWald(fit, covariance, keysOf(data, true)).statistic >= 0) return fusion;
  context.warn("kernel-fallback", "The rectangular window gave a negative variance, so Bartlett's was used.");
  return new Fusion(data.pooled, fit, { ...dependence, kernel: "bartlett" });
}

export function coefficientsOf(
  data: Samples,
  fit: RatioFit,
  fusion: Fusion,
  level: number,
): { coefficients: Coefficient[]; covariance: Row[] } {
  const { estimates, covariance } = unstandardise(
    fit.parameters,
    fit.theta,
    fusion.parameterCovariance(),
    data.scaling,
  );
  const shown = [...fit.parameters.keys()].filter((a) => isShown(fit, fit.parameters[a]));
  const terms = fit.parameters.map((parameter) => nameOf(data, parameter));
  return {
    coefficients: shown.map((a) => waldCoefficient(terms[a], estimates[a], Math.sqrt(rowOf(covariance, a)[a]), level)),
    covariance: shown.map((a) => ({
      term: terms[a],
      ...Object.fromEntries(shown.map((b) => [terms[b], rowOf(covariance, a)[b]])),
    })),
  };
}

/** Likelihood ratios hold for independent rows only. */
export function testsOf(data: Samples, fit: RatioFit, fusion: Fusion, equations: string[] | undefined): Test[] {
  const [covariance, isIndependent] = [fusion.parameterCovariance(), !fusion.dependence];
  const tests: Test[] = [];
  if (fit.tilts.flat().length > 0) {
    if (isIndependent) tests.push(equalityLikelihoodRatio(fit, data.frame.n));
    tests.push(equalityWald(fit, covariance, keysOf(data, !isIndependent)));
  }
  if (!equations) return tests;
  const hypothesis = readHypothesis(
    equations,
    fit.parameters.map((parameter) => (parameter.column === 0 ? "" : nameOf(data, parameter))),
    fit.parameters.map(({ column }) => data.scaling.scale[column]),
  );
  if (isIndependent) tests.push(hypothesisLikelihoodRatio(hypothesis, fit, data.pooled));
  return [...tests, hypothesisWald(hypothesis, fit, covariance)];
}
