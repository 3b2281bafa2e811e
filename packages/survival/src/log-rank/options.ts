import { formulaOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { weightsAsCounts } from "../engine/regression/options";
import { mergeTimesOption } from "../engine/risk-sets/follow-up";

export const LIKE = "Surv(time, status) ~ arm + strata(centre)";

export const logRankOptions = {
  formula: formulaOption(LIKE),
  rho: z
    .number()
    .min(0)
    .default(0)
    .describe("Weight each time by pooled survival to this power: 0 is the log-rank test, 1 is Peto's"),
  subset: subsetOption,
  weights: weightsAsCounts,
  mergeTimes: mergeTimesOption,
};

export type LogRankOptions = OptionsOut<typeof logRankOptions>;
