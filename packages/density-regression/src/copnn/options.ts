import { activationOption, caseOption, dropoutOption, hiddenOption, learningRateOption } from "@estimand/modelling";
import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { MARGINALS } from "./marginals";

export const LIKE = "y ~ x + (1 | group)";

export const options = {
  formula: formulaOption(LIKE),
  case: caseOption,
  marginal: z
    .enum([...MARGINALS, "cv"])
    .default("normal")
    .describe("The law of the errors; cv chooses by cross-validation"),
  spatial: z.string().optional().describe("Coordinates of a spatial random effect, in one unit, like ~ east + north"),
  knots: z
    .int()
    .min(3)
    .max(3000)
    .default(300)
    .describe("The most places through which the spatial effect is carried; it is exact with no more places than this"),
  hidden: hiddenOption([100, 50, 25, 12]),
  activation: activationOption,
  dropout: dropoutOption(),
  folds: z
    .int()
    .min(2)
    .max(50)
    .default(5)
    .describe("One network is trained without each fold of the rows; they also serve the choice of marginal"),
  epochs: z.int().min(1).max(100_000).default(2000).describe("The most passes through the data in each of two rounds"),
  patience: z
    .int()
    .min(1)
    .optional()
    .describe("Stop after this many epochs with no gain on the held-out fold; by default about 800 steps"),
  batchSize: z
    .int()
    .min(1)
    .max(65_536)
    .optional()
    .describe("Rows in a step of training; by default n / 16, from 16 to 100"),
  learningRate: learningRateOption(0.003),
  partners: z
    .int()
    .min(1)
    .max(10_000)
    .default(10)
    .describe("For a binary response, the most later rows of its group that a row is paired with"),
  bootstrap: replicatesOption(
    500,
    "For a binary response and a linear mean, simulated samples for the standard errors",
    20,
  ),
  level: levelOption,
  subset: subsetOption,
};

export type Options = OptionsOut<typeof options>;
