// The coefficients and the tests.
import { diagonalOf, submatrix, toRows } from "@estimand/core-linalg";
import { INTERCEPT } from "@estimand/formula";
import { waldCoefficient, type Coefficient, type Test } from "@estimand/registry";
import { unstandardise, type Parameter } from "../engine/tilts/pooled";
import type { RatioFit } from "../engine/tilts/solve";
import {
  equalityLikelihoodRatio,
  equalityWald,
  hypothesisLikelihoodRatio,
  hypothesisWald,
  readHypothesis,
} from "./equality";
import type { Fusion } from "./fusion";
import { shiftFreeKey } from "./lags";
import type { Samples } from "./read";

function nameOf({ names, terms }: Samples, { sample, column }: Parameter): string {
  return `${names[sample]}:${column === 0 ? INTERCEPT : terms[column - 1].label}`;
}

function wordingOf({ names, terms }: Samples, { sample, column }: Parameter): string {
  return `${names[sample]}: ${column === 0 ? "Intercept" : terms[column - 1].wording}`;
}

export function keysOf({ terms }: Samples, isDependent: boolean): string[] {
  return ["", ...terms.map(({ label, expression }) => (isDependent ? shiftFreeKey(expression) : label))];
}

/** The intercept of an empty tilt is exactly 0, and is not shown. */
export const isShown = ({ tilts }: RatioFit, { sample }: Parameter): boolean => tilts[sample].length > 0;

export function coefficientsOf(
  data: Samples,
  fit: RatioFit,
  fusion: Fusion,
  level: number,
): { coefficients: Coefficient[]; covariance: number[][]; termLabels: Record<string, string> } {
  const { parameters, theta } = fit;
  const { estimates, covariance } = unstandardise(parameters, theta, fusion.parameterCovariance(), data.scaling);
  const errors = diagonalOf(covariance).map(Math.sqrt);
  const shown = [...parameters.keys()].filter((a) => isShown(fit, parameters[a]));
  return {
    coefficients: shown.map((a) => waldCoefficient(nameOf(data, parameters[a]), estimates[a], errors[a], level)),
    covariance: toRows(submatrix(covariance, shown)),
    termLabels: Object.fromEntries(parameters.map((one) => [nameOf(data, one), wordingOf(data, one)])),
  };
}

/** Likelihood ratios hold for independent rows only. */
export function testsOf(data: Samples, fit: RatioFit, fusion: Fusion, equations: string[] | undefined): Test[] {
  const covariance = fusion.parameterCovariance();
  const isIndependent = !fusion.dependence;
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
