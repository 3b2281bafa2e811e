import { formulaOption, replicatesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { planeOptions } from "../engine/plane/options";

export const LIKE = "Surv(time, status) ~ x1 + x2";

export const planeCoxOptions = {
  formula: formulaOption(`${LIKE}, with the covariates that define the plane`),
  treatment: z.string().optional().describe("Terms whose effects may differ between the sides, like ~ arm"),
  adjust: z.string().optional().describe("Terms with one effect on both sides, like ~ age + sex"),
  test: z
    .enum(["permutation", "bootstrap"])
    .optional()
    .describe("How null samples are made: by default by permutation, or by the bootstrap with treatment or adjust"),
  splits: replicatesOption(50, "Random halvings of the data for validation"),
  ...planeOptions,
  slicing: z.enum(["equal-events", "equal-width"]).default("equal-events").describe("How time is cut into slices"),
  censoringWeights: z
    .enum(["trees", "beran", "marginal"])
    .default("trees")
    .describe(
      "The survival curve that shares a censored row among the slices: imputed trees, a kernel or Kaplan-Meier",
    ),
  bandwidth: z
    .number()
    .positive()
    .optional()
    .describe("Of Beran's kernel, in standard deviations; by default Scott's rule"),
  exactScan: z.boolean().default(false).describe("Fit every cut along every direction, rather than the most promising"),
};

export type PlaneCoxOptions = OptionsOut<typeof planeCoxOptions>;
