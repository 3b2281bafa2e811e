import { listSome } from "@estimand/formula";
import { keepCovariates, type Covariates, type FitContext } from "@estimand/registry";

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
  if (terms.length === 0) return;
  context.warn(
    "monotone-likelihood",
    `The likelihood keeps rising as the coefficient of ${listSome(terms)} goes to infinity, so its estimate and interval mean nothing. ` +
      "A level with no events is the usual cause: merge it with another.",
  );
}
