import { declareOutputs, defineEstimator, FitError, type FitContext } from "@estimand/registry";
import { boys } from "../data/datasets";
import { reportSolution } from "../engine/model/setup";
import { GALLANT } from "../engine/regression/gallant";
import { isExactFit } from "../engine/regression/mean";
import { specFindings } from "./findings";
import { specOptions } from "./options";
import type { SpecOutputs } from "./outputs";
import { readSpecTest, type SpecData } from "./read";
import { simulator } from "./simulator";
import { solveSpecTest, type SpecSolution } from "./solve";

function checkFits({ problem }: SpecData, { plain, augmented }: SpecSolution, context: FitContext): void {
  for (const fit of [plain, augmented]) reportSolution(fit, context);
  if (augmented.at.value > plain.at.value * (1 + 1e-9))
    throw new FitError(
      "local-minimum",
      "The fit with the components is worse than the one without, so its start led to a poor local minimum. Leave out augmentedStart.",
    );
  if (isExactFit(augmented.at.value, problem.options))
    context.warn("exact-fit", "The model fits every row exactly, so the test measures only rounding.");
}

/**
 * Tests whether a model needs a further term whose own parameter means nothing when the term is absent.
 *
 * @example nlsSpecTest(rows, { formula: "y ~ a + b * x", term: "exp(rate * x)", values: [-2, -1, -0.5] }).tests[0].pValue
 */
export const nlsSpecTest = defineEstimator({
  id: "nls-spec-test",
  title: "Test for a further nonlinear term",
  summary:
    "Asks whether a regression needs a further term, such as a second knot or exponential, whose own parameter is not identified when the term is absent, so that the usual tests fail. " +
    "The term's plausible forms are summed up by principal components, which are tested as linear regressors.",
  citation: GALLANT,
  options: specOptions,
  outputs: declareOutputs<SpecOutputs>(),
  example: {
    description: "Whether the growth of preschool boys needs a second knot",
    data: boys,
    options: {
      formula: "wh ~ a + b * age + c * pmax(knot - age, 0)^2",
      start: { knot: 12 },
      term: "pmax(second - age, 0)^2",
      values: [4, 8, 12],
    },
  },
  simulator,

  fit(table, options, context) {
    const data = readSpecTest(table, options, context);
    const solution = solveSpecTest(data);
    checkFits(data, solution, context);
    return specFindings(data, solution, options);
  },
});
