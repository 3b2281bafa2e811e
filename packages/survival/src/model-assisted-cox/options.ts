import { varianceChoice } from "@estimand/modelling";
import { formulaOption, levelOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { bandOptions } from "../engine/curves/bands";
import { intervalOption } from "../engine/curves/intervals";
import { atOption } from "../engine/curves/profiles";
import { mergeTimesOption } from "../engine/risk-sets/follow-up";

export const LIKE = "Surv(time, status) ~ age + arm";
export const CENSORING_LIKE = "~ time + age";
export const LINKS = ["logit", "probit", "cloglog", "cauchit"] as const;

export const assistedOptions = {
  formula: formulaOption(LIKE),
  censoringModel: z
    .string()
    .optional()
    .describe(
      `The model of whether a time is an event, like ${CENSORING_LIKE}; by default, the time and every covariate`,
    ),
  link: z
    .enum([...LINKS, "auto"])
    .default("logit")
    .describe("Of the censoring model; auto takes the best by the criterion"),
  stepwise: z
    .boolean()
    .default(false)
    .describe("Drop and restore the censoring model's terms while the criterion improves"),
  criterion: z.enum(["aic", "bic"]).default("aic").describe("What ranks censoring models"),
  start: z
    .record(z.string(), z.number())
    .optional()
    .describe("Starting values, which make censoringModel a formula for the chance itself, like ~ a / (a + time^b)"),
  variance: varianceChoice("paper")
    .default("paper")
    .describe(
      "The coefficients' variance: with the information from squared residuals, from the Hessian, or a sandwich",
    ),
  fitted: z.boolean().default(false).describe("Add a table of each row's fitted chance of being an event"),
  at: atOption,
  ...bandOptions,
  draws: bandOptions.draws.describe("Simulated processes behind a band, and behind the check of the censoring model"),
  interval: intervalOption
    .unwrap()
    .default("log-log")
    .describe("The scale on which intervals for survival are symmetric"),
  level: levelOption,
  subset: subsetOption,
  mergeTimes: mergeTimesOption,
};

export type AssistedOptions = OptionsOut<typeof assistedOptions>;
