import { degreeOptions, supportOptions } from "@estimand/bernstein/engine";
import { resampleChoice } from "@estimand/modelling";
import { formulaOption, levelOption, replicatesOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";

export const LIKE = "group ~ x";

export const options = {
  formula: formulaOption(LIKE),
  variable: z.string().optional().describe("What the densities are of, like log(x); the tilt's column by default"),
  reference: z.string().optional().describe("The control group; by default the first, unless that is named case"),
  baseline: z
    .enum(["auto", "control", "case"])
    .default("auto")
    .describe(
      "The group whose density is the polynomial, and whose ends may be 0; auto takes the one that needs the lower degree",
    ),
  ...supportOptions,
  ...degreeOptions,
  fixed: z
    .union([z.enum(["logistic"]), z.array(z.number()).min(2)])
    .optional()
    .describe("Hold the coefficients at those of logistic regression, or at these values, the intercept first"),
  bootstrap: replicatesOption(
    500,
    "Bootstrap samples for the errors and bands; 0 for errors from the information, and no bands",
  ),
  resample: resampleChoice
    .default("cases")
    .describe("Resample each group's rows and refit at twice the degree, or draw from the fit and refit at its degree"),
  level: levelOption,
  subset: subsetOption,
};

export type TwoSampleOptions = OptionsOut<typeof options>;
