import { formulaOption, renamed, replicatesOption, type OptionsOut } from "@estimand/registry";
import { deepCoxOptions } from "@estimand/survival/deep";
import * as z from "zod";

export const LIKE = "Surv(time, status, type = 'current') ~ arm";

export const changeOptions = {
  formula: formulaOption(LIKE),
  by: z.string().describe("A column or expression: the variable that has the threshold, like age"),
  changePoint: z.number().optional().describe("A threshold known in advance; by default it is estimated"),
  trim: z
    .number()
    .gt(0)
    .lt(0.5)
    .default(0.1)
    .describe("The least share of the subjects on each side of an estimated threshold"),
  test: z
    .enum(["multiplier", "permutation", "none"])
    .default("multiplier")
    .describe("How the sup test of no change is calibrated; permutation needs by to be independent of all else"),
  thresholds: z.int().min(1).max(20).default(5).describe("The quantiles of by at which the test looks for a change"),
  nullDraws: renamed("draws", replicatesOption(1000, "Multiplier draws or permutations of the test", 19)),
  bootstrap: replicatesOption(0, "Resamples for an m-out-of-n interval of the change point"),
  ...deepCoxOptions,
};

export type ChangeOptions = OptionsOut<typeof changeOptions>;
