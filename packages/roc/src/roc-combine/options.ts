import { caseOption } from "@estimand/modelling";
import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { METHODS } from "./solve";

export const LIKE = "status ~ marker1 + marker2";

const bandwidths = z.array(z.number().min(0)).min(1).optional();

export const options = {
  formula: formulaOption(LIKE),
  case: caseOption,
  method: z
    .enum(METHODS)
    .default("smoothed")
    .describe("Smoothed likelihood, its unsmoothed form, logistic regression, or the greatest sigmoid AUC"),
  compare: z.boolean().default(false).describe("Fit all four methods, and set them side by side"),
  bandwidth: z.enum(["plugin", "normal-scale"]).default("plugin").describe("The rule for the kernels' bandwidths"),
  caseBandwidth: bandwidths.describe(
    "The cases' kernel standard deviations, one for each marker in its own units, in place of the rule",
  ),
  controlBandwidth: bandwidths.describe("The same for the controls"),
  sigmoidScale: z
    .number()
    .min(0.01)
    .default(0.05)
    .describe("For max-auc, the sigmoid's scale in standard deviations of the score"),
  bootstrap: replicatesOption(300, "Bootstrap samples, for intervals and the out-of-bag AUC; 0 for none"),
  level: levelOption,
  subset: subsetOption,
};

export type CombineOptions = OptionsOut<typeof options>;
