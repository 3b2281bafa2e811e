import { levelOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { differenceOption, rowOptions } from "../series/options";
import { CALIBRATIONS, type Calibration } from "./effect-test";

export const ZHANG =
  "Zhang (2024), Statistical Data Fusion with Density Ratio Model and Extension to Residual Coherence, PhD thesis, University of Maryland, chapter 3";

export const productsOption = z.array(z.int().min(0).max(1000)).min(1).max(50);

export const calibrationOption = z
  .enum(CALIBRATIONS)
  .describe(
    "The null law: chi-squared on two moments or on three, the normal limit, or the paper's, with a joint variance doubled",
  );

export const CALIBRATION_NAMES: Record<Calibration, string> = {
  "chi-squared": "a chi-squared law with their mean and variance",
  "three-moment": "a chi-squared law with their first three moments",
  normal: "their normal limit",
  paper: "their normal limit, with the variance of a joint test doubled",
};

/** The window, and how the series were prepared, as a clause of a methods paragraph. */
export function describeSpectra(maxLag: number, { difference, prewhiten }: OptionsOut<typeof spectrumOptions>): string {
  const steps = [
    difference > 0 && `differences of order ${difference}`,
    prewhiten > 0 && `AR(${prewhiten}) prewhitening`,
  ].filter(Boolean);
  return `residual spectra from a Parzen window of ${maxLag} lags${steps.length > 0 ? `, after ${steps.join(" and ")}` : ""}`;
}

export const spectrumOptions = {
  maxLag: z.int().min(1).max(1000).optional().describe("The lag M at which the window reaches 0; by default n^(1/3.5)"),
  difference: differenceOption,
  prewhiten: z
    .int()
    .min(0)
    .max(50)
    .default(0)
    .describe("Replace each series by its residuals from an autoregression of this order"),
  divisor: z.enum(["n-h", "n"]).default("n-h").describe("Of a covariance at lag h; n keeps every spectrum positive"),
  standardise: z
    .boolean()
    .default(true)
    .describe("Scale inputs to unit variance, so that a joint test weighs them alike"),
  level: levelOption.describe("One minus the size of each test"),
  ...rowOptions,
};
