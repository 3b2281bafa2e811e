import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";

export const LIKE = "y ~ x1 + x2 + x3";
export const MOST_REGIONS = 10;

export const piecewiseOptions = {
  formula: formulaOption(LIKE),
  regions: z
    .int()
    .min(1)
    .max(MOST_REGIONS)
    .optional()
    .describe("The number of regions; by default chosen from 1 to log n"),
  criterion: z
    .enum(["bic", "cv"])
    .default("cv")
    .describe("Choose the number of regions by BIC, or by cross-validating the whole procedure"),
  folds: z.int().min(0).max(100).default(5).describe("Folds of the cross-validation; 0 for none, with BIC"),
  bandwidth: z
    .number()
    .positive()
    .optional()
    .describe("Of the gradients, on standardised columns; by default the best of 0.3, 0.5 and 0.9"),
  linkBandwidth: z
    .number()
    .positive()
    .optional()
    .describe("Of the links, in standard deviations of the index; by default chosen in each region"),
  signed: z
    .boolean()
    .default(true)
    .describe("Tell opposite gradients apart; without it, a link that rises and falls stays one region"),
  neighbours: z.int().min(1).max(100).default(5).describe("The neighbours that vote on a new row's region"),
  bootstrap: replicatesOption(100, "Resamples for intervals, bands and the stability of labels"),
  level: levelOption,
  subset: subsetOption,
};

export type PiecewiseOptions = OptionsOut<typeof piecewiseOptions>;
