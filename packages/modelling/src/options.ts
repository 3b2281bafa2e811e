// Options that several domains take. Each has one name and one meaning; a released spelling stays as an alias.
import { choiceOption } from "@estimand/registry";
import * as z from "zod";
import type { Variance } from "./variance";

/** The choices of a variance that has a sandwich: `model`, `robust` and any others. */
export function varianceChoice<const Other extends string = never>(
  ...others: Other[]
): z.ZodType<Variance | Other, Variance | Other | "hc"> {
  return choiceOption<Variance | Other, "hc">(["model", "robust", ...others], { hc: "robust" });
}

/** For an estimator that leaves the default to `chooseVariance`. */
export const varianceOption = varianceChoice()
  .optional()
  .describe("By default robust with cluster() or fractional weights, and model otherwise");

/** The choices of an interval, among them `wald`: the estimate plus and minus so many standard errors. */
export function intervalChoice<const Value extends string>(
  values: readonly (Value | "wald")[],
): z.ZodType<Value | "wald", Value | "wald" | "plain"> {
  return choiceOption<Value | "wald", "plain">(values, { plain: "wald" });
}

export const resampleChoice = choiceOption(["parametric", "cases"], { model: "parametric" });

export const caseOption = z
  .union([z.string(), z.number(), z.boolean()])
  .optional()
  .describe("The level of the status that marks a case; by default the later of the two in order: 1, true, yes");

/** The widths of a network's hidden layers; give it a default and a description. */
export const widthsSchema = z.array(z.int().min(0).max(4096));

/** A width of 0 stands for no layer, since a flag cannot give an empty list. */
export function layerWidths(hidden: readonly number[]): number[] {
  return hidden.filter((width) => width > 0);
}

export function hiddenOption(byDefault: number[]): z.ZodDefault<z.ZodArray<z.ZodInt>> {
  return widthsSchema.min(1).max(16).default(byDefault).describe("The widths of the hidden layers; 0 for none");
}

export const activationOption = z.enum(["relu", "tanh"]).default("relu").describe("Of the hidden layers");

export function dropoutOption(byDefault: number = 0): z.ZodDefault<z.ZodNumber> {
  return z
    .number()
    .min(0)
    .max(0.9)
    .default(byDefault)
    .describe("The share of hidden units dropped in each step of training");
}

export function learningRateOption(byDefault: number): z.ZodDefault<z.ZodNumber> {
  return z.number().positive().default(byDefault).describe("The step size of Adam");
}

export function weightDecayOption(byDefault: number): z.ZodDefault<z.ZodNumber> {
  return z.number().min(0).default(byDefault).describe("The precision of a normal prior on each weight");
}

type Count = z.ZodDefault<z.ZodInt>;

/** Of networks that are each trained without one fold of the rows, which stops them. */
export function crossFitOptions(
  defaults: Record<"folds" | "epochs" | "patience", number>,
): Record<keyof typeof defaults, Count> {
  const { folds, epochs, patience } = defaults;
  return {
    epochs: z.int().min(1).max(1_000_000).default(epochs).describe("The most passes through the data"),
    patience: z
      .int()
      .min(1)
      .default(patience)
      .describe("Stop after this many epochs with no gain on the held-out fold"),
    folds: z.int().min(2).max(100).default(folds).describe("One network is trained without each fold of the rows"),
  };
}
