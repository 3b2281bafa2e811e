import { dropoutOption, learningRateOption, widthsSchema } from "@estimand/modelling";
import { formulaOption, imageOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { functionOption } from "../engine/options/common";
import type { Augmentation } from "./solve";

export const LIKE = "label ~ .";

export const options = {
  formula: formulaOption(LIKE),
  ratio: z
    .union([z.number().min(0), z.literal(Infinity)])
    .optional()
    .describe(
      "The weight of blends against real rows; 0.1 by default, 0 for a deep ensemble, and Infinity for blends alone",
    ),
  alpha: z.number().positive().optional().describe("Blending shares are Beta(alpha, alpha); 2 by default"),
  tune: z
    .boolean()
    .default(false)
    .describe("Choose the ratio and alpha, unless given, by the log loss on held-out rows"),
  holdout: z
    .number()
    .min(0)
    .max(0.5)
    .default(0.2)
    .describe("The share of rows on which a second ensemble is tested; the saved one learns from all rows"),
  members: z.int().min(1).max(1000).default(4).describe("Networks in the ensemble"),
  hidden: widthsSchema
    .optional()
    .describe("Widths of the dense layers, 0 for none; by default 128, or 120,84 for an image"),
  image: imageOption,
  scaling: z
    .enum(["columns", "common"])
    .optional()
    .describe("Standardise each column, or map all values to [0, 1] alike, as is the default for an image"),
  dropout: dropoutOption().describe("The share of hidden units dropped, in training and in prediction"),
  passes: z.int().min(1).max(10_000).default(20).describe("Of each member in prediction, where there is dropout"),
  priorStrength: z
    .number()
    .min(0)
    .optional()
    .describe(
      "Use Dirichlet weights and a prior worth this many rows instead of blends; 0 is a Bayesian bootstrap ensemble",
    ),
  base: z
    .enum(["perturbed", "uniform"])
    .optional()
    .describe("That prior's rows: noisy copies by default, or uniform in the data's box with random labels"),
  perturbation: z
    .number()
    .positive()
    .optional()
    .describe("The standard deviation of that noise, in scaled units; 2 by default"),
  weightFloor: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe("The least Dirichlet weight of a row, as a share of the mean"),
  augment: functionOption<Augmentation>(
    "Changes a row of scaled inputs in place and keeps its label: (row, random) => void",
  ),
  epochs: z.int().min(1).max(100_000).default(100).describe("Passes through the data"),
  batchSize: z
    .int()
    .min(2)
    .max(4096)
    .optional()
    .describe("Real rows in a step of training; by default n / 10, from 16 to 128"),
  learningRate: learningRateOption(0.1).describe(
    "Of Nesterov SGD; it falls fivefold after 30, 60 and 80% of the epochs",
  ),
  weightDecay: z
    .number()
    .min(0)
    .default(5e-4)
    .describe(
      "The multiple of each weight that is added to the mean loss's gradient; with n rows, n times stronger than the weightDecay of other estimators",
    ),
  subset: subsetOption,
};

export type Options = OptionsOut<typeof options>;
