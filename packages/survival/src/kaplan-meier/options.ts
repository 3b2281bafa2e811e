import { varianceOption } from "@estimand/modelling";
import {
  formulaOption,
  levelOption,
  probabilitiesOption,
  subsetOption,
  timesOption,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { intervalOption } from "../engine/curves/intervals";
import { weightsByVariance } from "../engine/regression/options";
import { mergeTimesOption } from "../engine/risk-sets/follow-up";

export const LIKE = "Surv(time, status) ~ group";

export const kaplanMeierOptions = {
  formula: formulaOption(LIKE),
  times: timesOption("Times to tabulate; round ones by default"),
  probabilities: probabilitiesOption("Quantiles of the event time to tabulate, beside the median"),
  restrictedMean: z.number().optional().describe("Give the mean time survived up to this time"),
  estimate: z
    .enum(["product-limit", "nelson-aalen"])
    .default("product-limit")
    .describe("Survival as Kaplan and Meier's product, or as exp(−cumulative hazard)"),
  tieCorrection: z
    .boolean()
    .default(false)
    .describe("In the cumulative hazard, let tied events leave the risk set one at a time"),
  variance: varianceOption.describe(
    "By default robust with cluster() or fractional weights, and model (Greenwood) otherwise",
  ),
  interval: intervalOption,
  level: levelOption,
  subset: subsetOption,
  weights: weightsByVariance,
  mergeTimes: mergeTimesOption,
};

export type KaplanMeierOptions = OptionsOut<typeof kaplanMeierOptions>;
