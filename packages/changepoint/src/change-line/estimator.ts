import { declareOutputs, defineEstimator, simulatedData } from "@estimand/registry";
import { checkPlane } from "../engine/plane/checks";
import { planSearches } from "../engine/plane/options";
import { noSplit } from "../engine/plane/read";
import { lineFindings } from "./findings";
import { lineOptions } from "./options";
import type { LineOutputs } from "./outputs";
import { predictLine, scoreLine } from "./predict";
import { readLine } from "./read";
import { simulator } from "./simulator";
import { permuteOutcome, solveLine } from "./solve";
import { holdOutFold, resampleSides, validateLine } from "./validation";

/**
 * The change-line classifier of Wei and Kosorok (2013): a plane in the covariates on whose sides a normal outcome has
 * different means or variances. The side with the larger mean is `above`.
 *
 * @throws InputError where n ≤ p, or no cut leaves `minGroup` rows on each side.
 * @example changeLine(rows, { formula: "lpsa ~ lcavol + lweight" }).tables.plane
 */
export const changeLine = defineEstimator({
  id: "change-line",
  title: "Change-line classification",
  summary:
    "Finds a plane in the covariates that parts two hidden groups, in which a continuous outcome has different means or variances, and classifies new rows from the covariates alone. " +
    "A permutation test repeats the search, since a split can be found in any noise.",
  citation:
    "Wei, S. and Kosorok, M. R. (2013). Latent supervised learning. Journal of the American Statistical Association 108, 957-970.",
  options: lineOptions,
  outputs: declareOutputs<LineOutputs>(),
  example: {
    description: "Two groups with means 0 and 4, parted by a plane in two of five covariates",
    data: simulatedData("two-groups.csv", simulator.designs.separated),
    options: simulator.designs.separated.options,
  },
  simulator,
  tasks: [permuteOutcome, resampleSides, holdOutFold],

  *fit(table, options, context) {
    const data = readLine(table, options, context);
    const plans = planSearches(data, options, 2, context.random);
    const solution = yield* solveLine(data.problem, plans, options.nullDraws, context.random);
    if (!solution) throw noSplit(data.minGroup, "with varying outcomes");
    checkPlane(solution, data.minGroup, context);
    const validation = yield* validateLine(data, solution.sides, plans, options, context.random);
    return lineFindings(data, solution, validation, options.level, context);
  },

  predict: (fit, table) => predictLine(fit.model, table),
  score: (fit, table) => scoreLine(fit.model, table),
});
