import { formulaOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { calibrationOption, productsOption, spectrumOptions } from "../engine/spectra/options";

export const LIKE = "y ~ x1 + x2";

export const coherenceOptions = {
  formula: formulaOption(LIKE),
  given: z.string().optional().describe("Inputs already in the model, like ~ a + b"),
  products: productsOption
    .optional()
    .describe("Test the products x(t) x(t+u) at these u, like 0,1,2,3,4, given x itself"),
  select: z.boolean().default(false).describe("Add the best significant candidate until none is left"),
  criterion: z
    .enum(["integrated", "peak"])
    .default("integrated")
    .describe("Ranks candidates: the integrated spectrum, or the residual coherence"),
  calibration: calibrationOption.default("chi-squared"),
  samplingRate: z
    .number()
    .positive()
    .optional()
    .describe("Values per unit of time, to give frequencies in such units as hertz"),
  ...spectrumOptions,
};

export type CoherenceOptions = OptionsOut<typeof coherenceOptions>;
