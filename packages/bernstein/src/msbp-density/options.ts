import { formulaOption, levelOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { maxScaleOption, msbpOptions } from "../engine/msbp/options";

export const LIKE = "~ x";

export const options = {
  formula: formulaOption(LIKE),
  ...msbpOptions,
  maxScale: maxScaleOption(6),
  root: z.boolean().default(true).describe("Let the root of the tree, which is the guess itself, carry weight"),
  centrePrior: z
    .array(z.number())
    .length(4)
    .refine((prior) => prior.slice(1).every((value) => value > 0), "all but its first number must be positive")
    .optional()
    .describe("m,k,s,r makes a normal guess random: variance v ~ inverse gamma(s, r), and mean ~ N(m, k v)"),
  level: levelOption,
  subset: subsetOption,
};

export type DensityOptions = OptionsOut<typeof options>;
