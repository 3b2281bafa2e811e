import { varianceOption } from "@estimand/modelling";
import { formulaOption, levelOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { bandOptions } from "../engine/curves/bands";
import { intervalOption } from "../engine/curves/intervals";
import { atOption } from "../engine/curves/profiles";
import { weightsByVariance } from "../engine/regression/options";
import { mergeTimesOption } from "../engine/risk-sets/follow-up";

export const LIKE = "Surv(time, status) ~ age + arm";

export const coxOptions = {
  formula: formulaOption(LIKE),
  ties: z.enum(["efron", "breslow", "exact"]).default("efron").describe("How to treat tied event times"),
  variance: varianceOption,
  diagnostics: z.boolean().default(false).describe("Test and plot proportional hazards, and give the concordance"),
  timeTransform: z
    .enum(["km", "rank", "identity", "log"])
    .default("km")
    .describe("The scale of time on which that test looks for a trend"),
  residuals: z
    .boolean()
    .default(false)
    .describe("Add the tables residuals and schoenfeld, with a row for each row or event"),
  at: atOption,
  ...bandOptions,
  interval: intervalOption,
  level: levelOption,
  subset: subsetOption,
  weights: weightsByVariance,
  mergeTimes: mergeTimesOption,
};

export type CoxOptions = OptionsOut<typeof coxOptions>;
