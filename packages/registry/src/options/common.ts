// Options that mean the same in every estimator. Spread or pick them into a definition's `options`.
import * as z from "zod";

export const DEFAULT_SEED = 1;
export const MOST_REPLICATES = 1_000_000;

export function formulaOption(like: string): z.ZodString {
  return z.string().describe(`The model, like ${like}`);
}

export const subsetOption = z.string().optional().describe("Use only the rows where this is true, like age > 50");

/** `meaning` says what a weight stands for: frequencies and sampling weights give different errors. */
export function weightsOption(meaning: string): z.ZodOptional<z.ZodString> {
  return z.string().optional().describe(`A column or expression: ${meaning}`);
}

export const levelOption = z.number().gt(0).lt(1).default(0.95).describe("Confidence level of intervals and bands");

export const seedOption = z.int().default(DEFAULT_SEED).describe("Seed of the random numbers");

/** A count of bootstrap samples, draws or the like. */
export function replicatesOption(byDefault: number, description: string, fewest: number = 0): z.ZodDefault<z.ZodInt> {
  return z.int().min(fewest).max(MOST_REPLICATES).default(byDefault).describe(description);
}

/** Two ascending numbers, written `low,high` in a flag. */
export function rangeOption(
  description: string,
  end: z.ZodNumber = z.number(),
): z.ZodOptional<z.ZodArray<z.ZodNumber>> {
  return z
    .array(end)
    .length(2)
    .refine(([low, high]) => low < high, "the first number must be below the second")
    .optional()
    .describe(description);
}

export function timesOption(description: string): z.ZodOptional<z.ZodArray<z.ZodNumber>> {
  return z.array(z.number()).min(1).optional().describe(description);
}

export function probabilitiesOption(description: string): z.ZodOptional<z.ZodArray<z.ZodNumber>> {
  return z.array(z.number().gt(0).lt(1)).min(1).optional().describe(description);
}
