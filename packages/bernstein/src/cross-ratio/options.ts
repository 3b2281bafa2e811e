import {
  formulaOption,
  levelOption,
  probabilitiesOption,
  replicatesOption,
  subsetOption,
  timesOption,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { MOST_COPULA_DEGREE } from "./copula";

export const LIKE = "~ t1 + t2";

const bandwidth = z.number().positive();

export const options = {
  formula: formulaOption(LIKE),
  degree: z
    .int()
    .min(1)
    .max(MOST_COPULA_DEGREE)
    .optional()
    .describe("Order of the Bernstein copula; from n by default"),
  bandwidth: z
    .union([bandwidth, z.array(bandwidth).length(2)])
    .optional()
    .describe("Of the normal kernel: one for both variables, or one each; from their spreads by default"),
  tuning: z
    .enum(["rule", "bootstrap"])
    .default("rule")
    .describe("Choose the degree and bandwidths by a rule of thumb, or by the least bootstrap error"),
  times1: timesOption("Values of the first variable to estimate at; its quantiles by default"),
  times2: timesOption("Values of the second variable to estimate at; its quantiles by default"),
  probabilities: probabilitiesOption("The quantiles to estimate at; 0.05, 0.1, ..., 0.95 by default"),
  direction: z
    .enum(["symmetric", "first", "second"])
    .default("symmetric")
    .describe("Whose hazards to take the ratio of; symmetric is the mean of both ratios"),
  margins: z
    .enum(["smoothed", "empirical"])
    .default("smoothed")
    .describe("The estimate of the conditioning variable's survival function"),
  variance: z.enum(["bootstrap", "asymptotic"]).default("bootstrap").describe("Where the intervals come from"),
  bootstrap: replicatesOption(200, "Bootstrap samples for the intervals; 0 for none"),
  level: levelOption,
  subset: subsetOption,
};

export type CrossRatioOptions = OptionsOut<typeof options>;
