import { check } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import { reportSolution } from "../engine/model/setup";
import type { NlsSolution } from "./solve";

const MOST_CURVATURE = 0.3;

export function checkSolution({ first, isExact }: NlsSolution, context: FitContext): void {
  reportSolution(first, context);
  if (isExact)
    context.warn(
      "exact-fit",
      "The model fits every row exactly, so the standard errors and tests measure only rounding.",
    );
}

/** For a fit with Wald intervals. */
export function checkCurvature({ curvatures }: NlsSolution, context: FitContext): void {
  const relative = curvatures ? curvatures.parameterEffects * curvatures.radius : NaN;
  if (Number.isNaN(relative)) return;
  check(context, "near-linear in the parameters", relative <= MOST_CURVATURE, {
    code: "curved",
    message: `The model is far from linear in its parameters (relative curvature ${relative.toPrecision(2)}, above ${MOST_CURVATURE}), so Wald intervals and tests may mislead. Prefer those that invert a likelihood ratio or score test.`,
  });
}
