import { degreeOptions } from "@estimand/bernstein/engine";
import { formulaOption, levelOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { weightsAsCounts } from "../engine/regression/options";

export const LIKE = "Surv(left, right, type = 'interval2') ~ arm";

export const mablePhOptions = {
  formula: formulaOption(LIKE),
  ...degreeOptions,
  settle: z
    .boolean()
    .default(true)
    .describe("With no degree or range given, double the chosen degree until the coefficients stop moving"),
  support: z
    .number()
    .positive()
    .optional()
    .describe("A time by which every event is known to happen; by default, mass may lie beyond the last time"),
  fixed: z
    .record(z.string(), z.number())
    .optional()
    .describe("Hold every coefficient at these values, and fit the baseline alone"),
  variance: z
    .enum(["model", "paper"])
    .default("model")
    .describe("paper treats the baseline as known, which makes the errors far too small"),
  level: levelOption,
  subset: subsetOption,
  weights: weightsAsCounts,
};

export type MablePhOptions = OptionsOut<typeof mablePhOptions>;
