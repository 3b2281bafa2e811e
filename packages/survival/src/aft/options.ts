import { varianceOption } from "@estimand/modelling";
import { formulaOption, levelOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { atOption } from "../engine/curves/profiles";
import { weightsByVariance } from "../engine/regression/options";

export const LIKE = "Surv(time, status) ~ age + arm";

export const aftOptions = {
  formula: formulaOption(LIKE),
  distribution: z
    .enum(["weibull", "exponential", "lognormal", "loglogistic"])
    .default("weibull")
    .describe("The law of the event time"),
  variance: varianceOption,
  at: atOption,
  level: levelOption,
  subset: subsetOption,
  weights: weightsByVariance,
};

export type AftOptions = OptionsOut<typeof aftOptions>;
