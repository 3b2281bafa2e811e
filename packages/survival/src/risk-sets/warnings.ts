import { listSome } from "@estimand/formula";
import type { FitContext } from "@estimand/registry";

export function warnOfMonotoneLikelihood(terms: string[], context: FitContext): void {
  if (terms.length === 0) return;
  context.warn(
    "monotone-likelihood",
    `The likelihood keeps rising as the coefficient of ${listSome(terms)} goes to infinity, so its estimate and interval mean nothing. ` +
      "A level with no events is the usual cause: merge it with another.",
  );
}
