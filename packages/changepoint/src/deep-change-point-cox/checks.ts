import { InputError, listSome, namesIn, recipeVariables, type Expression } from "@estimand/formula";
import type { FitContext, Test } from "@estimand/registry";
import type { Cohort } from "@estimand/survival/deep";
import { inseparableColumns } from "./candidates";
import type { ChangeData } from "./read";
import type { Located } from "./solve";

export function expectSeparable({ cohort: { linear, codings }, name }: ChangeData, { at, isAbove }: Located): void {
  const lost = inseparableColumns(linear, isAbove).map((j) => codings.linear.names[codings.linear.kept[j]]);
  if (lost.length > 0)
    throw new InputError(
      "collinear",
      `On one side of ${name} = ${at}, ${listSome(lost)} is constant or collinear, so its change cannot be estimated. Move it to nonlinear, or use another change point.`,
    );
}

function isAdjustedFor({ codings }: Cohort, variable: Expression): boolean {
  const used = Object.values(codings).flatMap(({ recipe }) => recipeVariables(recipe).flatMap(namesIn));
  return namesIn(variable).every((name) => used.includes(name));
}

export function checkChange(
  { cohort, variable, name }: ChangeData,
  { location }: Located,
  test: Test | undefined,
  level: number,
  context: FitContext,
): void {
  if (test && !isAdjustedFor(cohort, variable))
    context.note(
      `${name} is not a covariate, so the test would take any smooth effect of it for a change. Add it to nonlinear to rule that out.`,
    );
  if (!location) return;
  const { at, profile, settled, cycles } = location;
  const count = profile.logLik.length;
  if (count > 2 && Math.min(profile.best, count - 1 - profile.best) < 0.01 * count)
    context.warn(
      "boundary",
      `The change point, ${at}, is at the edge of the range searched. The likelihood may peak beyond it, or there may be no change.`,
    );
  if (!settled)
    context.warn(
      "unsettled-change-point",
      `The change point was still moving after ${cycles} rounds of training, so it is poorly determined. See the profile.`,
    );
  if (test && !(test.pValue <= 1 - level))
    context.warn(
      "no-evidence-of-change",
      "The sup test finds no change. The change point is then the best of many chance splits, and the intervals and p-values of the coefficients, which presume a change, overstate the evidence.",
    );
}
