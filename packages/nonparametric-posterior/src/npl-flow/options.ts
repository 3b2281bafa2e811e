import { dropoutOption, widthsSchema } from "@estimand/modelling";
import { formulaOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { priorOption } from "../engine/dirichlet/prior";

export const LIKE = "~ x1 + x2";

export const options = {
  formula: formulaOption(LIKE),
  flow: z
    .enum(["spline", "coupling"])
    .default("spline")
    .describe("Autoregressive rational-quadratic splines, or affine couplings"),
  mode: z
    .enum(["shared", "per-draw", "plain"])
    .default("shared")
    .describe("One flow for all draws, one for each, or a plain flow with no weights or prior"),
  priorStrength: z
    .number()
    .min(0)
    .max(1e6)
    .optional()
    .describe("How many rows the prior is worth; by default 0, 1, 10 or 100, by cross-validation"),
  base: z
    .enum(["normal", "independent"])
    .default("normal")
    .describe("The prior's plausible data: normal with the data's moments, with or without their correlations"),
  prior: priorOption,
  pseudoRows: z.int().min(1).max(100_000).default(32).describe("Rows from the prior in each step"),
  draws: z
    .int()
    .min(1)
    .max(10_000)
    .optional()
    .describe("Posterior draws; by default 100, or 10 where each has its own flow"),
  layers: z.int().min(1).max(50).optional().describe("By default 2 splines or 4 couplings"),
  hidden: widthsSchema
    .optional()
    .describe("Widths of each layer's network; by default 32 for splines and 16,16 for couplings"),
  bins: z.int().min(2).max(64).default(5).describe("Of each spline"),
  dropout: dropoutOption(),
  whiten: z
    .boolean()
    .default(true)
    .describe("Remove the columns' correlations first, so that the flow starts as the fitted normal law"),
  steps: z.int().min(1).max(1_000_000).default(2000).describe("The most steps of training"),
  earlyStopping: z.boolean().default(true).describe("Take the number of steps that does best in cross-validation"),
  folds: z.int().min(2).max(20).default(3).describe("Of cross-validation"),
  batchSize: z.int().min(8).max(100_000).default(256).describe("Rows in a step of training"),
  learningRate: z
    .number()
    .positive()
    .optional()
    .describe("Of Adam; by default 0.001 for splines and 0.003 for couplings"),
  subset: subsetOption,
};

export type Options = OptionsOut<typeof options>;
