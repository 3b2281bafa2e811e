import type { FitContext } from "@estimand/registry";
import type { Direction } from "../status/read";
import { isVanishing } from "./intervals";
import type { AucEstimate } from "./variance";

/** Warns of an AUC that is under one half, or that has no variance. */
export function warnOfAuc(term: string, area: AucEstimate, direction: Direction, context: FitContext): void {
  const { auc, variance } = area;
  if (auc < 0.5) {
    const other = direction === "higher" ? "lower" : "higher";
    context.warn(
      "auc-below-half",
      `The AUC of ${term} is ${auc.toFixed(3)}, under one half: cases tend to have ${other} values. ` +
        `Check which level is the case; if ${other} values were expected to mark one, set direction to ${other}.`,
    );
  }
  if (!isVanishing(variance)) return;
  const separates = auc === 0 || auc === 1;
  context.warn(
    separates ? "perfect-separation" : "zero-variance",
    `${separates ? `${term} separates the classes perfectly, so its` : `For ${term}, the`} estimated variance is 0. ` +
      "That is no proof of certainty: the interval and test shown are Newcombe's score ones, which rest on the class sizes.",
  );
}

export function warnOfConstant(term: string, context: FitContext): void {
  context.warn(
    "constant-marker",
    `${term} has one value in all rows used, so its AUC is one half and has no interval.`,
  );
}
