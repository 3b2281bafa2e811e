import { formulaOption, levelOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { parameterOptions, precisionsOption, solverOptions } from "../engine/model/options";
import { LIKE } from "../engine/regression/mean";

export const specOptions = {
  formula: formulaOption(LIKE),
  term: z
    .string()
    .describe("The further term without its coefficient, like pmax(knot - age, 0)^2; or its forms joined by ;"),
  values: z.array(z.number()).min(1).max(500).optional().describe("Plausible values of the term's unknown"),
  components: z.int().min(1).default(1).describe("How many principal components of the term's forms to test"),
  effect: z.number().optional().describe("A coefficient of the term at which to compute the power"),
  ...parameterOptions,
  augmentedStart: z
    .record(z.string(), z.number())
    .optional()
    .describe("Starts for the fit with the components; by default the estimates without them"),
  restarts: solverOptions.restarts,
  maxIterations: solverOptions.maxIterations,
  level: levelOption.describe("One minus the size of the test, for its power"),
  subset: subsetOption,
  weights: precisionsOption,
};

export type SpecOptions = OptionsOut<typeof specOptions>;
