import { extent, sum } from "@estimand/core-linalg";
import { listSome } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { InputError, type FitContext } from "@estimand/registry";
import type { AucMiData } from "./read";
import type { ImputationPlan } from "./solve";

/** Refuses or warns where the verified subjects say too little about the others. */
export function checkVerified(data: AucMiData, context: FitContext): void {
  const { term, marker, isCase, unverified, gappy } = data;
  const cases = sum(data.verified.cases);
  const controls = sum(data.verified.controls);
  const verified = cases + controls;
  const predictors = data.incomplete.data.cols - 2;
  if (verified < predictors + 2)
    throw new InputError(
      "too-few",
      `${verified} verified rows cannot fit an imputation model with ${predictors} predictors. Use fewer auxiliary variables.`,
    );
  check(context, "enough verified subjects", Math.min(cases, controls) >= Math.max(10, 2 * predictors), {
    code: "few-verified",
    message: `Only ${cases} cases and ${controls} controls were verified, which is few for the imputation model. Expect an AUC pulled towards one half.`,
  });
  check(context, "enough of the sample verified", unverified <= 0.7 * marker.length, {
    code: "mostly-missing",
    message: `The status is missing in ${Math.round((100 * unverified) / marker.length)}% of rows, so the AUC rests mostly on the imputation model. Compare the imputers.`,
  });
  const [low, high] = extent(marker.filter((_, i) => isCase[i] >= 0));
  const outside = marker.filter((value) => value < low || value > high).length;
  check(context, "markers within the verified range", outside <= Math.max(5, unverified / 4), {
    code: "extrapolation",
    message: `${outside} of the ${unverified} unverified subjects have ${term} outside the range of the verified ones, so their statuses are extrapolated.`,
  });
  if (gappy.length > 0) context.note(`Gaps in ${listSome(gappy)} were imputed too.`);
}

export function checkNormalModel({ normalModel }: ImputationPlan, context: FitContext): void {
  if (normalModel?.converged === false)
    context.warn(
      "not-converged",
      `EM for the normal imputation model did not converge in ${normalModel.iterations} steps. Leave out the auxiliary variables with most gaps.`,
    );
}
