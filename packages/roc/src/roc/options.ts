import { caseOption, intervalChoice } from "@estimand/modelling";
import { formulaOption, levelOption, rangeOption, renamed, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { aucVarianceOption, prevalenceOption } from "../engine/auc/options";
import { DIRECTIONS } from "../engine/status/read";

export const LIKE = "status ~ marker + marker2";

const share = z.number().min(0).max(1);
const direction = z.enum(DIRECTIONS);

export const options = {
  formula: formulaOption(LIKE),
  case: caseOption,
  direction: z
    .union([direction, z.array(direction).min(1)])
    .default("higher")
    .describe("Whether higher or lower values mark a case; one for all markers, or one for each"),
  group: renamed(
    "by",
    z.string().optional().describe("A column of independent groups, whose curves are compared as unpaired"),
  ),
  variance: aucVarianceOption.default("delong"),
  interval: intervalChoice(["logit", "wald", "bootstrap"])
    .default("logit")
    .describe("The AUC's interval; bootstrap also serves comparisons and the accuracy at each threshold"),
  bootstrap: z
    .int()
    .min(0)
    .max(100_000)
    .default(2000)
    .describe("Bootstrap samples, for bands and percentile intervals; 0 for none"),
  partialSpecificity: rangeOption("Give the partial AUC over this range of specificity, like 0.8,1", share),
  partialSensitivity: rangeOption("Give the partial AUC over this range of sensitivity", share),
  best: z.enum(["youden", "closest-topleft"]).default("youden").describe("The rule for the best threshold"),
  cost: z.number().positive().default(1).describe("The cost of a missed case, in false alarms, for the best threshold"),
  prevalence: prevalenceOption.describe(
    "The share of cases in the population, for predictive values (else the sample's) and the best threshold (else 0.5)",
  ),
  thresholds: z.array(z.number()).min(1).optional().describe("Give the accuracy at these thresholds too"),
  specificities: z.array(share).min(1).optional().describe("Give the sensitivity at these specificities"),
  sensitivities: z.array(share).min(1).optional().describe("Give the specificity at these sensitivities"),
  smooth: z.boolean().default(false).describe("Add the binormal curve and its AUC"),
  curvePoints: z.int().min(2).default(2000).describe("The most thresholds of each marker to list in the curve table"),
  level: levelOption,
  subset: subsetOption,
};

export type RocOptions = OptionsOut<typeof options>;
