import { extent } from "@estimand/core-linalg";
import { InputError, type FitContext } from "@estimand/registry";
import type { ClassSizes } from "../curve/variance";

/** Refuses or warns where the verified subjects say too little about the others. */
export function checkSupport(
  marker: Float64Array,
  isCase: Int32Array,
  { cases, controls }: ClassSizes,
  predictors: number,
  term: string,
  context: FitContext,
): void {
  const verified = cases + controls;
  const unverified = marker.length - verified;
  if (verified < predictors + 2)
    throw new InputError(
      "too-few",
      `${verified} verified rows cannot fit an imputation model with ${predictors} predictors. Use fewer auxiliary variables.`,
    );
  if (Math.min(cases, controls) < Math.max(10, 2 * predictors)) {
    context.warn(
      "few-verified",
      `Only ${cases} cases and ${controls} controls were verified, which is few for the imputation model. Expect an AUC pulled towards one half.`,
    );
  }
  if (unverified > 0.7 * marker.length) {
    context.warn(
      "mostly-missing",
      `The status is missing in ${Math.round((100 * unverified) / marker.length)}% of rows, so the AUC rests mostly on the imputation model. Compare the imputers.`,
    );
  }
  const [low, high] = extent(marker.filter((_, i) => isCase[i] >= 0));
  const outside = marker.filter((value) => value < low || value > high).length;
  if (outside > Math.max(5, unverified / 4)) {
    context.warn(
      "extrapolation",
      `${outside} of the ${unverified} unverified subjects have ${term} outside the range of the verified ones, so their statuses are extrapolated.`,
    );
  }
}
