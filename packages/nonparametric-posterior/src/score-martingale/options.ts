import { caseOption } from "@estimand/modelling";
import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { functionOption, startOption } from "../engine/options/common";
import { STEP_RULES, type StepSchedule } from "./chain";
import type { MartingaleModel } from "./models/own";

export const LIKE = "y ~ x, ~ x for one sample, ~ x1 + x2 for several columns, or y ~ a * exp(b * x) with a start";

const FAMILIES = [
  "normal",
  "binomial",
  "poisson",
  "exponential",
  "gamma",
  "beta",
  "normal-flow",
  "laplace-flow",
] as const;

function isModel(value: unknown): boolean {
  const { simulate, score } = (value ?? {}) as Partial<MartingaleModel>;
  return typeof simulate === "function" && typeof score === "function";
}

export const options = {
  formula: formulaOption(LIKE).optional(),
  family: z
    .enum(FAMILIES)
    .default("normal")
    .describe("The model. A regression takes the first three; the flows are linear and autoregressive"),
  case: caseOption,
  model: z
    .custom<MartingaleModel>(isModel, "it must have the functions simulate and score")
    .optional()
    .describe("Your own model: { simulate, score, information?, inside? }, with its estimate as start"),
  start: startOption(
    "The estimate to start from, where it is not the data's; for a nonlinear model, the first guess of least squares",
  ),
  sigma: z.number().positive().optional().describe("The standard deviation of a normal response, if known"),
  fixSigma: z.boolean().default(false).describe("Hold the standard deviation of a normal response at its estimate"),
  precision: z
    .boolean()
    .default(false)
    .describe("Report a multivariate normal's precision matrix instead of its covariance"),
  draws: replicatesOption(4000, "Chains, each of which gives one draw", 2),
  steps: z.int().min(1).max(1_000_000).default(300).describe("Simulated observations in each chain"),
  tail: z
    .boolean()
    .default(true)
    .describe("Add the effect of all later observations at once; without it intervals are too short"),
  step: z
    .enum(STEP_RULES)
    .optional()
    .describe("How a score becomes a step; hessian for a regression and natural otherwise"),
  schedule: functionOption<StepSchedule>(
    "Your own step size after m observations, in place of 1 / (m + 1); it needs tail off",
  ),
  future: z
    .enum(["resample", "cycle"])
    .default("resample")
    .describe("How a regression's future covariates are taken from its rows"),
  derived: z.array(z.string()).optional().describe("Expressions in the parameters to summarise too, like sigma^2"),
  level: levelOption,
  subset: subsetOption,
};

export type Options = OptionsOut<typeof options>;
