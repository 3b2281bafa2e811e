import type { Coefficient, FitContext } from "@estimand/registry";
import {
  aucCoefficient,
  bareCoefficient,
  hull,
  isVanishing,
  scoreCoefficient,
  type AucEstimate,
} from "../curve/intervals";
import { warnOfAuc, warnOfConstant } from "../curve/presentation";
import type { AucMiOptions } from "./options";

/** The pooled AUC, then that of the complete cases. `constant` says where the marker has one value. */
export function aucCoefficients(
  term: string,
  pooled: AucEstimate,
  complete: AucEstimate,
  constant: { everywhere: boolean; whereVerified: boolean },
  { interval, level, direction }: AucMiOptions,
  context: FitContext,
): Coefficient[] {
  const completeTerm = `${term} (complete cases)`;
  if (constant.whereVerified) {
    warnOfConstant(constant.everywhere ? term : completeTerm, context);
    return [bareCoefficient(term, pooled.auc), bareCoefficient(completeTerm, complete.auc)];
  }
  warnOfAuc(term, pooled, direction, context);
  const imputed = aucCoefficient(term, pooled, interval, level);
  const verified = aucCoefficient(completeTerm, complete, interval, level);
  if (!isVanishing(complete.variance) || isVanishing(pooled.variance)) return [imputed, verified];

  // Imputations from separated classes are nearly separated too, and their variances nearly 0.
  warnOfAuc(completeTerm, complete, direction, context);
  context.note(`The interval of ${term} is widened to hold Newcombe's score interval.`);
  const score = scoreCoefficient(term, pooled, level);
  const { statistic, pValue } = score.pValue > imputed.pValue ? score : imputed;
  return [{ ...imputed, ...hull(imputed, score), statistic, pValue }, verified];
}
