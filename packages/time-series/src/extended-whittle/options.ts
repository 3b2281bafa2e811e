import { InputError } from "@estimand/formula";
import { varianceChoice } from "@estimand/modelling";
import { formulaOption, levelOption, renamed, replicatesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { rowOptions } from "../engine/series/options";
import { FEWEST_TEST_LAGS } from "../engine/series/portmanteau";
import type { MeanFunction } from "./custom-mean";

export const LIKE = "~ y, or y ~ inputs";
const lag = z.int().min(1).max(1000);
const arOrder = z.int().min(0).max(100);
const maOrder = z.int().min(0).max(24);
export const horizonOption = z.int().min(0).max(1000);
export const pathsOption = renamed(
  "bootstrap",
  replicatesOption(2000, "Simulated paths behind a forecast's mean and interval"),
);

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
  variance: varianceChoice().default("model").describe("robust allows unequal error variances"),
  testLags: lag
    .min(FEWEST_TEST_LAGS)
    .optional()
    .describe("Lags in the tests of the residuals; 20, or a quarter of a short series"),
  fitdf: z.int().min(0).default(0).describe("Degrees of freedom to take off the Ljung-Box test"),
  horizon: horizonOption.default(10).describe("Steps to forecast"),
  paths: pathsOption,
  backTransform: z.string().optional().describe("Puts forecasts on another scale: an expression in y, like exp(y)"),
  level: levelOption,
  ...rowOptions,
};

export type WhittleOptions = OptionsOut<typeof whittleOptions>;

export const upTo = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, k) => from + k);

export function givenLags({ lags, ar }: WhittleOptions): number[] | undefined {
  return lags ?? (ar === undefined ? undefined : upTo(1, ar));
}

export function expectCoherentOptions(options: WhittleOptions): void {
  const refuse = (names: (keyof WhittleOptions)[], reason: string): void => {
    const name = names.find((key) => options[key] !== undefined && options[key] !== false);
    if (name) throw new InputError("bad-option", `${name} ${reason}.`, name);
  };
  const { model, mean } = options;
  if (model === "ar")
    refuse(["highLags", "delay", "maxDelay", "threshold", "switchInputs"], "needs a model with regimes: tar or lstar");
  else refuse(["mean"], `takes the place of the ${model} model, so give only one`);
  if (model !== "lstar") refuse(["smoothness"], "belongs to the lstar model");
  if (mean === undefined) refuse(["start"], "is for the parameters of the mean option");
  if (typeof mean === "string") refuse(["ar", "lags", "maxAr"], "does not apply: the mean names its own lags");
  if (options.lags) refuse(["ar"], "and lags say the same thing, so give only one");
  if (givenLags(options)) refuse(["maxAr"], "is for choosing the order, which is given");
  else refuse(["highLags"], "needs lags or ar for the lower regime");
  if (options.delay) refuse(["maxDelay"], "is for choosing the delay, which is given");
  for (const name of ["lags", "highLags"] as const)
    if (new Set(options[name]).size < (options[name]?.length ?? 0)) refuse([name], "names a lag twice");
}
