import type { Matrix } from "@estimand/core-linalg";
import { listSome, type Design, type Frame } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { keepCovariates, type Covariates, type FitContext } from "@estimand/registry";
import type { CoxSolution } from "../cox/solve";

/** Narrows the covariates to the `informed` ones, and names the others. `names` are those of the design's columns. */
export function keepInformed(
  candidates: Covariates,
  informed: number[],
  names: string[],
  context: FitContext,
): Covariates {
  const lost = candidates.kept.filter((_, j) => !informed.includes(j)).map((column) => names[column]);
  if (lost.length > 0) {
    context.warn(
      "collinear",
      `No coefficient for ${listSome(lost)}: within each risk set it is constant or collinear with other terms, as when the strata determine it.`,
    );
  }
  return keepCovariates(candidates, informed);
}

export function warnOfMonotoneLikelihood(terms: string[], context: FitContext): void {
  check(context, "finite coefficients", terms.length === 0, {
    code: "monotone-likelihood",
    message: () =>
      `The likelihood keeps rising as the coefficient of ${listSome(terms)} goes to infinity, so its estimate and interval mean nothing. ` +
      "A level with no events is the usual cause: merge it with another.",
  });
}

/** The covariates that a Cox fit's risk sets inform, and the names of its slopes. */
export function checkSlopes(
  { design, candidates }: { design: Design; candidates: Covariates },
  { informed, diverging }: CoxSolution,
  context: FitContext,
): { covariates: Covariates; names: string[] } {
  const covariates = keepInformed(candidates, informed, design.names, context);
  const names = covariates.kept.map((column) => design.names[column]);
  const runaway = diverging.map((j) => names[j]);
  if (names.length > 0) warnOfMonotoneLikelihood(runaway, context);
  return { covariates, names };
}

export function checkIdentified({ data }: Matrix, message: string, context: FitContext): void {
  if (data.length > 0)
    check(context, "identified parameters", !data.some(Number.isNaN), { code: "singular-information", message });
}

/** For errors that read the weights, where there are any, as counts. */
export function checkCounts({ weights }: Frame, context: FitContext, errors: string = "the standard errors"): void {
  if (!weights) return;
  check(context, "weights are counts", weights.every(Number.isInteger), {
    code: "fractional-weights",
    message: `The weights are not whole numbers, but ${errors} treat them as counts of subjects.`,
  });
}
