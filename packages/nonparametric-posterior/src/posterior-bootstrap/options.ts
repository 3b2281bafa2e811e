import { caseOption } from "@estimand/modelling";
import {
  formulaOption,
  levelOption,
  replicatesOption,
  subsetOption,
  weightsOption,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { priorOption } from "../engine/dirichlet/prior";
import { functionOption, startOption } from "../engine/options/common";

export const LIKE = "y ~ x1 + x2";

/** One row's loss. The parameters come in the order of `start`. */
export type RowLoss = (parameters: Float64Array, row: Readonly<Record<string, number>>) => number;
export type RowLossGradient = (parameters: Float64Array, row: Readonly<Record<string, number>>) => ArrayLike<number>;
/** A number, or named numbers, from the columns and weights that sum to 1. */
export type WeightedStatistic = (
  columns: Readonly<Record<string, Float64Array>>,
  weights: Float64Array,
) => number | Record<string, number>;

export const options = {
  formula: formulaOption(`${LIKE}; for a loss or statistic function, the columns that it reads, like ~ x + y`),
  family: z
    .enum(["normal", "binomial", "poisson"])
    .default("normal")
    .describe("The loss: least squares, logistic or Poisson deviance"),
  case: caseOption,
  quantile: z.number().gt(0).lt(1).optional().describe("Fit this quantile of the response instead of its mean"),
  draws: replicatesOption(4000, "Posterior draws", 2),
  ridge: z.number().positive().optional().describe("A penalty of half this times each squared standardised slope"),
  priorStrength: z
    .number()
    .min(0)
    .max(1e6)
    .default(0)
    .describe("How many rows the prior is worth; 0 is the Bayesian bootstrap"),
  priorMean: z.number().optional().describe("The mean response under the prior, at offset 0; the data's by default"),
  priorSd: z
    .number()
    .positive()
    .optional()
    .describe("The standard deviation of a normal response under the prior; the data's by default"),
  priorRows: z
    .string()
    .optional()
    .describe("The rows that are the prior's plausible data, not observations, like study == 'pilot'"),
  prior: priorOption,
  pseudoRows: z
    .int()
    .min(1)
    .max(10_000_000)
    .optional()
    .describe("Rows from the prior in each draw; by default 10 times its strength, and at least 100"),
  loss: functionOption<RowLoss>("Your own smooth loss of one row: (parameters, row) => number"),
  gradient: functionOption<RowLossGradient>("The loss's gradient; by default, central differences"),
  start: startOption("The names and starting values of the loss's parameters"),
  restarts: z
    .int()
    .min(1)
    .max(1000)
    .optional()
    .describe("Further random starts in each draw, for a loss with several minima"),
  statistic: functionOption<WeightedStatistic>("Your own statistic: (columns, weights) => number, or named numbers"),
  level: levelOption,
  subset: subsetOption,
  weights: weightsOption("how many times each row was observed"),
};

export type Options = OptionsOut<typeof options>;
