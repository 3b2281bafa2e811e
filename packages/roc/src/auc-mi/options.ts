import { caseOption, intervalChoice } from "@estimand/modelling";
import { formulaOption, levelOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { aucVarianceOption } from "../engine/auc/options";
import { DIRECTIONS } from "../engine/status/read";

export const LIKE = "status ~ marker";

export const options = {
  formula: formulaOption(LIKE),
  case: caseOption,
  direction: z.enum(DIRECTIONS).default("higher").describe("Whether higher or lower values mark a case"),
  auxiliary: z
    .string()
    .optional()
    .describe("Further predictors of the status and of its verification, like ~ age + sex; they may have gaps"),
  imputer: z
    .enum(["logreg", "pmm", "norm"])
    .default("logreg")
    .describe("Logistic regression, predictive mean matching, or a multivariate normal model with rounding"),
  imputations: z.int().min(2).max(100_000).default(100).describe("Completed data sets"),
  iterations: z
    .int()
    .min(1)
    .max(10_000)
    .default(5)
    .describe("Sweeps of the chained equations, where auxiliary variables have gaps; for norm, the fewest steps"),
  variance: aucVarianceOption.default("newcombe"),
  interval: intervalChoice(["wald", "logit"]).default("wald").describe("The scale on which the interval is symmetric"),
  level: levelOption,
  subset: subsetOption,
};

export type AucMiOptions = OptionsOut<typeof options>;
