import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { hypothesisOptions, parameterOptions, precisionsOption } from "../engine/model/options";
import { LIKE } from "../engine/regression/mean";
import { MOST_ROWS } from "./solve";

export const powerOptions = {
  formula: formulaOption(LIKE),
  truth: z.record(z.string(), z.number()).describe("The true value of every parameter, like a=1,b=0.2"),
  sigma: z.number().positive().describe("The standard deviation of the errors"),
  hypothesis: hypothesisOptions.hypothesis.unwrap().describe("The null hypothesis, like a = 0; b * c = 1"),
  auxiliary: hypothesisOptions.auxiliary,
  fixed: parameterOptions.fixed,
  copies: z.int().min(1).max(MOST_ROWS).default(1).describe("How many times each row of the design is run"),
  target: z.number().gt(0).lt(1).default(0.8).describe("The power for which to find a sample size"),
  simulations: replicatesOption(0, "Simulated experiments with normal errors"),
  level: levelOption.describe("One minus the size of the tests"),
  subset: subsetOption,
  weights: precisionsOption,
};

export type PowerOptions = OptionsOut<typeof powerOptions>;
