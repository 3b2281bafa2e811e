import { InputError } from "@estimand/formula";
import { intervalChoice } from "@estimand/modelling";
import { LAG_KERNELS } from "@estimand/probability";
import { weightsOption } from "@estimand/registry";
import * as z from "zod";

const namedNumbers = (description: string): z.ZodOptional<z.ZodRecord<z.ZodString, z.ZodNumber>> =>
  z.record(z.string(), z.number()).optional().describe(description);

export const parameterOptions = {
  start: namedNumbers("Starting values, like a=500,b=0.01; those left out are searched for"),
  fixed: namedNumbers("Parameters held at known values"),
  lower: namedNumbers("Lower bounds of parameters"),
  upper: namedNumbers("Upper bounds of parameters"),
};

export const solverOptions = {
  constraints: z.string().optional().describe("Equations that the estimates must satisfy, joined by ;"),
  restarts: z
    .int()
    .min(0)
    .max(10_000)
    .default(0)
    .describe("Further fits from perturbed starts, in search of a lower minimum"),
  maxIterations: z.int().min(1).max(1_000_000).default(500).describe("The most iterations of one fit"),
};

export const hypothesisOptions = {
  hypothesis: z.string().optional().describe("Equations in the parameters to test jointly, like a = 0; b * c = 1"),
  auxiliary: namedNumbers("Starts of further unknowns in the hypothesis, like r=1 for a = r; b = r^2"),
};

export const inferenceOptions = {
  ...hypothesisOptions,
  derived: z
    .string()
    .optional()
    .describe("Functions of the parameters to estimate, like halfLife = log(2) / b, joined by ;"),
  interval: intervalChoice(["profile", "wald", "score", "restricted-score"])
    .optional()
    .describe("The test that intervals invert; by default profile for a small least-squares fit, and otherwise wald"),
  region: z
    .array(z.string())
    .length(2)
    .optional()
    .describe("Two parameters or expressions whose joint confidence region to draw"),
  kernel: z.enum(LAG_KERNELS).default("parzen").describe("The weights of lags in a hac variance"),
  bandwidth: z
    .number()
    .positive()
    .optional()
    .describe("The bandwidth of a hac variance, in rows; by default Andrews' rule"),
};

export const precisionsOption = weightsOption("precisions, so that a row's variance is σ² over its weight");

export function badOption(option: string, problem: string): InputError {
  return new InputError("bad-option", problem, option);
}

type Out<Shape extends z.ZodRawShape> = z.output<z.ZodObject<Shape>>;
export type ParameterOptions = Out<typeof parameterOptions>;
export type HypothesisOptions = Out<typeof hypothesisOptions>;
export type InferenceOptions = Out<typeof inferenceOptions>;
