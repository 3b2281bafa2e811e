import type { Matrix } from "@estimand/core-linalg";
import { print, type Expression } from "@estimand/formula";
import { chiSquaredForm, type Variance } from "@estimand/modelling";
import { chiSquaredTest, percent, type Test } from "@estimand/registry";

/** The test that every slope is 0, where there are any. */
export function waldTests(slopes: Float64Array, covariance: Matrix): Test[] {
  return slopes.length > 0 ? [chiSquaredTest("Wald", chiSquaredForm(covariance, slopes), slopes.length)] : [];
}

/** A methods paragraph's sentence on its intervals. */
export function describeErrors(variance: Variance, level: number): string {
  return `The ${percent(level)} Wald intervals use ${variance === "robust" ? "robust (sandwich)" : "model-based"} standard errors.`;
}

/** As a model keeps them. */
export function printEach(expressions: Expression[]): string[] {
  return expressions.map((expression) => print(expression));
}
