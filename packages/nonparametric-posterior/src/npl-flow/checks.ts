import { check } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import type { Selection } from "./solve";

export function checkSelection(selection: Selection, mostSteps: number, context: FitContext): void {
  if (selection.stillRising)
    context.warn("not-converged", `The held-out density was still rising after ${mostSteps} steps. Allow more.`);
  const isNoBetter = selection.heldOutLogLik < selection.heldOutNormalLogLik + 0.01;
  check(context, "better than a normal law", !isNoBetter, {
    code: "no-gain",
    message:
      "The flow does no better on held-out rows than a normal law. Either that law suits the data, or the rows are too few to show more.",
  });
}
