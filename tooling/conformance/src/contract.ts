// What later questions of a fit rely on: its covariance, labels, checks, kinds of warning and fingerprint.
import { describeOptions, type AnyEstimator, type Result } from "@estimand/registry";
import { expect } from "vitest";
import { expectClose, pluck } from "./expectations";

/** The covariance is of the coefficients: symmetric, with their errors on its diagonal, and whole where they have any. */
export function expectCovariance({ coefficients, covariance }: Result): void {
  expect(covariance?.terms ?? []).toEqual(pluck(coefficients, "term"));
  if (!covariance) return;
  const { matrix } = covariance;
  const errors = pluck(coefficients, "stdError");
  expectClose(
    matrix.map((row, j) => Math.sqrt(row[j])),
    errors,
    { relative: 1e-8, absolute: 1e-14 },
  );
  const varying = [...errors.keys()].filter((j) => errors[j] > 0 && errors[j] < Infinity);
  const correlation = (j: number, k: number): number => matrix[j][k] / (errors[j] * errors[k]);
  const isSound = (j: number, k: number): boolean =>
    Math.abs(correlation(j, k)) <= 1 + 1e-6 && Math.abs(correlation(j, k) - correlation(k, j)) <= 1e-6;
  const unsound = varying.flatMap((j) => varying.filter((k) => !isSound(j, k)).map((k) => [j, k]));
  expect(unsound).toEqual([]);
}

export function expectContract(fit: Result): void {
  expectCovariance(fit);
  expect(Object.keys(fit.termLabels ?? {}).sort()).toEqual(pluck(fit.coefficients, "term").sort());
  expect(Object.values(fit.termLabels ?? {}).filter((label) => /^$|`|relevel\(/.test(label))).toEqual([]);
  expect(fit.warnings.filter(({ kind = "other" }) => kind === "other")).toEqual([]);
  if (fit.checks?.some(({ passed }) => !passed)) expect(fit.warnings).not.toEqual([]);
  expect(Object.keys(fit.fingerprint?.columns ?? {})).not.toEqual([]);
}

/**
 * The current name wins over a former one. So an example or a design that used it would override a program that
 * spreads its options and then sets the former.
 */
export function expectOverridableOptions({ options, example, simulator }: AnyEstimator): void {
  const given = [example, ...Object.values(simulator.designs), ...simulator.studies].flatMap((one) =>
    Object.keys(one.options ?? {}),
  );
  expect(describeOptions(options).filter(({ name, formerName }) => formerName && given.includes(name))).toEqual([]);
}
