import { formulaOption, levelOption, replicatesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { rowOptions } from "../series/options";
import { FEWEST_TEST_LAGS } from "../white-noise-test/portmanteau";
import type { MeanFunction } from "./custom-mean";

export const LIKE = "~ y, or y ~ inputs";
const lag = z.int().min(1).max(1000);
const arOrder = z.int().min(0).max(100);
const maOrder = z.int().min(0).max(24);
export const horizonOption = z.int().min(0).max(1000);
export const pathsOption = replicatesOption(2000, "Simulated paths behind a forecast's mean and interval");

export const whittleOptions = {
  formula: formulaOption(LIKE),
  model: z
    .enum(["ar", "tar", "lstar"])
    .default("ar")
    .describe("A linear, threshold or smooth-transition autoregression"),
  ar: arOrder.optional().describe("Use lags 1 to this; without it or lags, the order is chosen by BIC"),
  lags: z.array(lag).min(1).max(100).optional().describe("The lags of the series to use, like 1,2,12"),
  highLags: z.array(lag).min(1).max(100).optional().describe("The lags of the upper regime, where they differ"),
  ma: maOrder.optional().describe("The moving-average order; chosen by BIC when left out"),
  maxAr: arOrder.optional().describe("The highest autoregressive order to try; 8, or less in a short series"),
  maxMa: maOrder.default(1).describe("The highest moving-average order to try"),
  delay: lag.optional().describe("The lag that switches the regime; estimated when left out"),
  maxDelay: lag.max(100).optional().describe("The longest delay to try; by default the longest lag"),
  threshold: z.number().optional().describe("Where the regime switches; estimated when left out"),
  smoothness: z.number().positive().optional().describe("The slope γ of the logistic switch; estimated when left out"),
  trim: z
    .number()
    .min(0.01)
    .max(0.45)
    .default(0.15)
    .describe("The least share of rows on each side of an estimated threshold"),
  switchInputs: z.boolean().default(false).describe("Let the inputs' coefficients differ between regimes"),
  mean: z
    .union([z.string(), z.custom<MeanFunction>((value) => typeof value === "function")])
    .optional()
    .describe("Any other mean, like a + b * lag(y, 1) * exp(-c * lag(y, 1)^2)"),
  start: z
    .record(z.string(), z.number())
    .optional()
    .describe("Starting values of that mean's parameters, like b=0.5,c=1"),
  method: z
    .enum(["extended", "classical"])
    .default("extended")
    .describe("Whittle's criterion on the residuals, or for an ARMA model on the series itself"),
  variance: z.enum(["model", "hc"]).default("model").describe("hc allows unequal error variances"),
  testLags: lag
    .min(FEWEST_TEST_LAGS)
    .optional()
    .describe("Lags in the tests of the residuals; 20, or a quarter of a short series"),
  fitdf: z.int().min(0).default(0).describe("Degrees of freedom to take off the Ljung-Box test"),
  horizon: horizonOption.default(10).describe("Steps to forecast"),
  bootstrap: pathsOption,
  backTransform: z.string().optional().describe("Puts forecasts on another scale: an expression in y, like exp(y)"),
  level: levelOption,
  ...rowOptions,
};

export type WhittleOptions = OptionsOut<typeof whittleOptions>;
