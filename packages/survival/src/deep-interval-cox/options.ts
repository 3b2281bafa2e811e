import { levelOption, subsetOption, timesOption, weightsOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";

/** The options that the deep Cox models share. */
export const deepCoxOptions = {
  nonlinear: z.string().describe("The covariates whose joint effect may have any shape, like ~ age + weight"),
  effects: z
    .enum(["deep", "additive", "linear"])
    .default("deep")
    .describe("How the nonlinear covariates act: through a network, a spline each, or linearly"),
  hidden: z
    .array(z.int().min(0).max(1024))
    .min(1)
    .max(10)
    .default([32, 32])
    .describe("Widths of the hidden layers; 0 is a linear model"),
  activation: z.enum(["relu", "tanh"]).default("relu").describe("Of the hidden layers"),
  dropout: z.number().min(0).max(0.9).default(0).describe("The share of hidden units dropped in each step of training"),
  learningRate: z.number().positive().default(0.01).describe("Of Adam"),
  weightDecay: z.number().min(0).default(1).describe("The precision of a normal prior on each weight"),
  inputPenalty: z
    .number()
    .min(0)
    .default(2)
    .describe("How hard a network is pushed to shed covariates, in units of the root of n"),
  batchSize: z.int().min(1).optional().describe("Rows in a step of training; by default n / 16, from 16 to 512"),
  epochs: z.int().min(1).max(100_000).default(500).describe("The most passes through the data"),
  patience: z.int().min(1).default(25).describe("Stop after this many epochs with no gain on the held-out fold"),
  folds: z.int().min(2).max(50).default(5).describe("One network is trained without each fold of the rows"),
  repeats: z
    .int()
    .min(1)
    .max(100)
    .default(1)
    .describe("Random splits into folds to average over; more make the fit depend less on the seed"),
  crossFit: z
    .boolean()
    .default(true)
    .describe("Adjust each row by the networks that did not learn from it; otherwise by the mean of all"),
  tune: z
    .int()
    .min(0)
    .max(1000)
    .default(0)
    .describe("Also try this many random network settings, and keep the best on held-out rows"),
  knots: z
    .int()
    .min(0)
    .max(100)
    .optional()
    .describe("Interior knots of the baseline; by default the cube root of n, up to 20"),
  knotTimes: z.array(z.number().positive()).min(1).max(100).optional().describe("The interior knots themselves"),
  knotSpacing: z
    .enum(["quantile", "equal"])
    .default("quantile")
    .describe("Knots at quantiles of the intervals' ends, or evenly spaced"),
  timeScale: z
    .enum(["log", "linear"])
    .default("log")
    .describe("The log cumulative hazard is a spline in log time, or in time"),
  degree: z.int().min(1).max(5).default(3).describe("Of the baseline's spline"),
  variance: z
    .enum(["model", "paper"])
    .default("model")
    .describe("From the observed information, or from the outer products of the projected scores"),
  times: timesOption("Tabulate the baseline at these times"),
  level: levelOption,
  subset: subsetOption,
  weights: weightsOption("how many subjects each row stands for"),
};

export type DeepCoxOptions = OptionsOut<typeof deepCoxOptions> & { formula: string };
