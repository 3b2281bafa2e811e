import { formulaOption, levelOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { msbpOptions } from "../engine/msbp/options";

export const LIKE = "x ~ group";

export const options = {
  formula: formulaOption(LIKE),
  ...msbpOptions,
  priorNull: z
    .number()
    .gt(0)
    .lt(1)
    .optional()
    .describe("Prior probability that the groups agree at any one scale; by default, agreement at all of them has 1/2"),
  level: levelOption,
  subset: subsetOption,
};

export type TestOptions = OptionsOut<typeof options>;
