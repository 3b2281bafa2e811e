import { sum } from "@estimand/core-linalg";
import { check } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import type { PlaneSolution } from "./solution";

export function checkPlane({ test, likelihoods, sides }: PlaneSolution, minGroup: number, context: FitContext): void {
  const aicLoss = likelihoods.aic - likelihoods.linearAic;
  if (!test)
    context.warn(
      "untested",
      "No test was run, and this search finds a convincing split even in pure noise. Set nullDraws to test it.",
    );
  if (test && test.pValue > 0.05)
    context.warn(
      "no-subgroup",
      `The same search does as well on noise (p = ${test.pValue.toPrecision(2)}), so there is little evidence for these groups.`,
    );
  else if (!Number.isNaN(aicLoss))
    check(context, "as good as a linear model", aicLoss <= 0, {
      code: "smooth-effect",
      message: `A model that is linear in the same covariates fits better (its AIC is lower by ${aicLoss.toFixed(1)}). The split may only be a cut through a smooth trend.`,
    });
  const above = sum(sides);
  if (Math.min(above, sides.length - above) === minGroup)
    context.warn(
      "boundary",
      `One group has only the least size allowed, ${minGroup}, so the split may rest on a few extreme rows.`,
    );
}
