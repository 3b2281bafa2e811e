import { varianceChoice } from "@estimand/modelling";
import { formulaOption, levelOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { inferenceOptions, parameterOptions, precisionsOption, solverOptions } from "../engine/model/options";
import { LIKE, type MeanFunction } from "../engine/regression/mean";

export const meanOption = z
  .custom<MeanFunction>((value) => typeof value === "function", "expected a function")
  .optional()
  .describe("The mean as a function (parameters, row) => number; the formula then only lists the columns");

export const nlsOptions = {
  formula: formulaOption(LIKE),
  mean: meanOption,
  ...parameterOptions,
  variance: varianceChoice("hac")
    .default("model")
    .describe("robust allows unequal variances, and hac autocorrelation too"),
  ...inferenceOptions,
  spread: z
    .string()
    .optional()
    .describe("A model for the size of the errors, like c * exp(g * x), from which weights are estimated"),
  ar: z
    .union([z.int().min(0).max(1000), z.literal("auto")])
    .default(0)
    .describe("The order of autoregressive errors, with rows in time order; auto minimises the final prediction error"),
  robust: z
    .enum(["none", "joint", "rescaled"])
    .default("none")
    .describe("An M-estimator that resists outliers; joint does not depend on the response's units"),
  method: z
    .enum(["levenberg-marquardt", "gauss-newton", "newton"])
    .default("levenberg-marquardt")
    .describe("The step that the solver tries first"),
  ...solverOptions,
  level: levelOption,
  subset: subsetOption,
  weights: precisionsOption,
};

export type NlsOptions = OptionsOut<typeof nlsOptions>;

export const isSeries = ({ ar, variance }: NlsOptions): boolean => ar !== 0 || variance === "hac";
