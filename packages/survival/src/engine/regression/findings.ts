import type { Matrix } from "@estimand/core-linalg";
import { print, type Design, type Expression } from "@estimand/formula";
import { chiSquaredForm, keptTerms, slopeFindings, termTests, type TermTest, type Variance } from "@estimand/modelling";
import { chiSquaredTest, percent, type Coefficient, type Covariates, type Test } from "@estimand/registry";

/** Coefficients, their covariance and the tests of whole terms, from slopes on standardised covariates. */
export function presentSlopes(
  { design, covariates }: { design: Pick<Design, "names" | "terms">; covariates: Covariates },
  slopes: Float64Array,
  covariance: Matrix,
  level: number,
): { coefficients: Coefficient[]; covariance: number[][]; terms: TermTest[] } {
  const terms = termTests(keptTerms(design.terms, covariates.kept), slopes, covariance);
  return { ...slopeFindings(design.names, covariates, slopes, covariance, level), terms };
}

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

/** A coefficient as a row of a table, which an interface cannot be. */
export type CoefficientRow = Pick<Coefficient, keyof Coefficient>;
