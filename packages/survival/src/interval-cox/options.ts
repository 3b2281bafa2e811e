import { formulaOption, replicatesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { closedOption } from "../engine/intervals/read";
import { analysisOptions } from "../engine/transformation/read";
import { cohortOptions } from "../engine/two-phase/cohort";

export const LIKE = "Surv(left, right, type = 'interval2') ~ arm + strata(centre)";

export const intervalCoxOptions = {
  formula: formulaOption(LIKE),
  transformation: z
    .union([z.number().min(0).max(20), z.literal("auto")])
    .default(0)
    .describe("0 is proportional hazards and 1 proportional odds; auto takes the most likely of 0, 0.1, ..., 3"),
  exactTimes: z
    .enum(["hazard", "mass"])
    .default("hazard")
    .describe("An exact time contributes a hazard, as in Cox regression, or a probability mass, as in icenReg"),
  closed: closedOption,
  id: z.string().optional().describe("The subject, where each has several rows of covariates"),
  covariateTime: z
    .string()
    .optional()
    .describe("With id, a column or expression: the time from which a row's covariates hold"),
  interpolation: z.enum(["step", "linear"]).default("step").describe("How covariates move between a subject's rows"),
  timeVariable: z.string().optional().describe("A name that stands for time in the formula, like t in arm:log(t)"),
  bootstrap: replicatesOption(0, "Weighted bootstrap samples, which then give the errors, and limits for the curves"),
  ...analysisOptions,
  ...cohortOptions,
};

export type IntervalCoxOptions = OptionsOut<typeof intervalCoxOptions>;
