import { formulaOption, replicatesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { planeOptions } from "../engine/plane/options";

export const LIKE = "y ~ x1 + x2";

export const lineOptions = {
  formula: formulaOption(LIKE),
  equalVariances: z.boolean().default(false).describe("Let only the mean differ between the sides"),
  ...planeOptions,
  bootstrap: replicatesOption(0, "Resamples, for the stability of each row's side"),
  label: z
    .string()
    .optional()
    .describe("A column or expression: known classes to check the sides against, not used in the search"),
  folds: z.int().min(2).max(100).default(10).describe("With a label, the folds of the cross-validated accuracy"),
};

export type LineOptions = OptionsOut<typeof lineOptions>;
