import { caseOption, crossFitOptions, learningRateOption, weightDecayOption, widthsSchema } from "@estimand/modelling";
import {
  formulaOption,
  imageOption,
  levelOption,
  replicatesOption,
  subsetOption,
  weightsOption,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { degreeOption, drawsOption } from "../engine/flow/options";

const { folds, epochs, patience } = crossFitOptions({ folds: 5, epochs: 500, patience: 15 });

export const options = {
  formula: formulaOption("malignant ~ age + sex"),
  nonlinear: z.string().describe("The network's inputs, like ~ . for every other column"),
  case: caseOption,
  image: imageOption,
  hidden: widthsSchema.default([32]).describe("Widths of the network's dense layers; 0 for none"),
  priorSd: z
    .number()
    .positive()
    .default(2.5)
    .describe("Of each coefficient's normal prior, per standard deviation of its covariate"),
  recalibrate: z
    .boolean()
    .default(true)
    .describe(
      "Give the network's output an intercept and a coefficient in the posterior, instead of taking it as known",
    ),
  folds,
  epochs,
  patience,
  batchSize: z.int().min(1).max(4096).default(64).describe("Rows in a step of the network's training"),
  learningRate: learningRateOption(0.005),
  weightDecay: weightDecayOption(3),
  degree: degreeOption,
  steps: z.int().min(20).max(1_000_000).default(400).describe("Of the flow's training"),
  importanceDraws: replicatesOption(8000, "Draws for the diagnostic and the summaries", 1000),
  draws: drawsOption,
  level: levelOption,
  subset: subsetOption,
  weights: weightsOption("how many times each row was observed"),
};

export type SemiOptions = OptionsOut<typeof options>;
