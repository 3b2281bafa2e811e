import { resampleChoice } from "@estimand/modelling";
import { formulaOption, replicatesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { minEventsOption, searchOptions, weibullShapeOption } from "../engine/hazard/options";

export const LIKE = "Surv(time, status) ~ arm";

export const regressionOptions = {
  formula: formulaOption(`${LIKE}, with the terms whose effects may change`),
  adjust: z.string().default("~ 1").describe("Terms whose effects do not change, like ~ age + sex"),
  changeIntercept: z.boolean().default(false).describe("Let the baseline hazard jump too, as it does for ~ 1"),
  shape: weibullShapeOption,
  minEventsPerSide: minEventsOption(1),
  test: z.enum(["limit", "bootstrap", "davies"]).default("limit").describe("The source of the p-value"),
  bootstrap: replicatesOption(0, "Bootstrap samples, for intervals that allow for the search"),
  resample: resampleChoice.default("parametric").describe("How the bootstrap samples are drawn"),
  posteriorDraws: replicatesOption(0, "Posterior draws, for Bayesian estimates and intervals; 10000 is usual"),
  prior: z
    .enum(["scaled", "raw"])
    .default("scaled")
    .describe("Put the prior on standardised coefficients, or on those in the data's units"),
  ...searchOptions,
};

export type RegressionOptions = OptionsOut<typeof regressionOptions>;
