import {
  activationOption,
  crossFitOptions,
  dropoutOption,
  hiddenOption,
  learningRateOption,
  weightDecayOption,
} from "@estimand/modelling";
import { levelOption, subsetOption, timesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { weightsAsCounts } from "../regression/options";

// Named one by one, since a spread would reorder the released type.
const { epochs, patience, folds } = crossFitOptions({ epochs: 500, patience: 25, folds: 5 });

/** The options that the deep Cox models share. */
export const deepCoxOptions = {
  nonlinear: z.string().describe("The covariates whose joint effect may have any shape, like ~ age + weight"),
  effects: z
    .enum(["deep", "additive", "linear"])
    .default("deep")
    .describe("How the nonlinear covariates act: through a network, a spline each, or linearly"),
  hidden: hiddenOption([32, 32]),
  activation: activationOption,
  dropout: dropoutOption(),
  learningRate: learningRateOption(0.01),
  weightDecay: weightDecayOption(1),
  inputPenalty: z
    .number()
    .min(0)
    .default(2)
    .describe("How hard a network is pushed to shed covariates, in units of the root of n"),
  batchSize: z.int().min(1).optional().describe("Rows in a step of training; by default n / 16, from 16 to 512"),
  epochs,
  patience,
  folds,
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
  weights: weightsAsCounts,
};

export type DeepCoxOptions = OptionsOut<typeof deepCoxOptions> & { formula: string };
