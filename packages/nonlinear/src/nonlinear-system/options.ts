import { varianceChoice } from "@estimand/modelling";
import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { inferenceOptions, parameterOptions, solverOptions } from "../engine/model/options";
import type { MomentMethod } from "../engine/systems/instrumental";

export const LIKE = "y1 ~ a * x^b; y2 ~ c + b * log(z)";

export const systemOptions = {
  formula: formulaOption(LIKE),
  method: z
    .enum(["sur", "ols", "ml", "2sls", "3sls", "gmm", "fiml"])
    .optional()
    .describe("By default 3sls with instruments, and sur without"),
  instruments: z
    .string()
    .optional()
    .describe("The instruments of every equation, like ~ z1 + lag(y); add - 1 for no constant"),
  endogenous: z
    .array(z.string())
    .optional()
    .describe("The columns that the equations determine, for fiml and simulations; by default the left sides"),
  identities: z
    .string()
    .optional()
    .describe("Equations without error or parameters, for fiml and simulations, joined by ;"),
  ...parameterOptions,
  variance: varianceChoice("opg", "hac")
    .optional()
    .describe(
      "robust allows unequal variances, hac autocorrelation too, and opg is for fiml; by default robust for gmm, and otherwise model",
    ),
  iterate: z.boolean().default(false).describe("Re-estimate the weights of 3sls or gmm until they settle"),
  firstStep: z
    .enum(["joint", "separate"])
    .default("joint")
    .describe("Whether the first weights come from one fit of all equations, or a fit of each"),
  ...inferenceOptions,
  sequential: z
    .boolean()
    .default(false)
    .describe("Also test the hypothesis one equation at a time, each given those before it"),
  covarianceTest: z
    .enum(["diagonal", "compound-symmetry"])
    .optional()
    .describe("A structure of the errors' covariance to test"),
  truth: z
    .record(z.string(), z.number())
    .optional()
    .describe(
      "Parameter values at which to compute the power of the hypothesis' tests; the estimates fill in the rest",
    ),
  simulations: replicatesOption(0, "Data sets simulated from the system at truth, to measure size, power and coverage"),
  ...solverOptions,
  level: levelOption,
  subset: subsetOption,
};

export type SystemOptions = OptionsOut<typeof systemOptions>;
export type Method = NonNullable<SystemOptions["method"]>;

export const usesInstruments = (method: Method): method is MomentMethod =>
  method === "2sls" || method === "3sls" || method === "gmm";
