import { formulaOption, renamed, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { calibrationOption, productsOption, spectrumOptions } from "../engine/spectra/options";

export const LIKE = "~ a + b + c";

export const mapOptions = {
  formula: formulaOption(LIKE),
  quadratic: z.boolean().default(true).describe("Test for quadratic coupling too"),
  products: productsOption
    .default([0, 1, 2, 3, 4])
    .describe("The lags u of the products x(t) x(t+u) that are tested jointly"),
  multiplicity: z
    .enum(["holm", "benjamini-hochberg", "none"])
    .default("holm")
    .describe("Control the chance of any false connection, their expected share, or neither"),
  id: renamed(
    "subject",
    z.string().optional().describe("A column of subjects, whose series are averaged time by time"),
  ),
  group: z.string().optional().describe("A column of two groups, each of which gets a map"),
  skip: z.int().min(0).default(0).describe("Values to drop from the start of each series, after differencing"),
  calibration: calibrationOption.default("three-moment"),
  ...spectrumOptions,
};

export type MapOptions = OptionsOut<typeof mapOptions>;
