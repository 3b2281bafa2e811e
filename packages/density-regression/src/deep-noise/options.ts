import { hiddenOption, learningRateOption } from "@estimand/modelling";
import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { chainsOption } from "../engine/predictive/chains";
import { ACTIVATIONS } from "./activation";

export const LIKE = "y ~ x, cbind(y1, y2) ~ x, or factor(y) ~ x";

export const options = {
  formula: formulaOption(LIKE),
  hidden: hiddenOption([50, 50, 50, 50]),
  activation: z.enum(ACTIVATIONS).default("hard-tanh").describe("Of the hidden layers"),
  priorShape: z.number().positive().default(0.001).describe("Of the inverse gamma prior on every variance"),
  priorScale: z.number().positive().default(0.001).describe("Of the inverse gamma prior on every variance"),
  noisePrior: z
    .enum(["vague", "anchored"])
    .default("vague")
    .describe("Anchored centres each noise variance on its start, with the weight of all the rows"),
  chains: chainsOption,
  draws: replicatesOption(80, "Posterior draws to keep, over all chains", 1),
  burnIn: replicatesOption(10, "Sweeps to discard first in each chain"),
  thin: z.int().min(1).max(100_000).default(1).describe("Sweeps for each draw that is kept"),
  paths: z.int().min(2).max(10_000).default(16).describe("Noise paths for each draw in a prediction"),
  startSteps: z.int().min(1).max(10_000_000).default(3000).describe("Steps of gradient descent to each chain's start"),
  startPaths: z.int().min(2).max(1000).default(16).describe("Noise paths for each row in those steps"),
  batchSize: z.int().min(1).max(4096).default(24).describe("Rows in each of those steps"),
  learningRate: learningRateOption(0.005).describe("Of Adam, in those steps"),
  level: levelOption,
  subset: subsetOption,
};

export type Options = OptionsOut<typeof options>;
