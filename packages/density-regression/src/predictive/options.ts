// Options that the package's estimators share.
import * as z from "zod";

export function hiddenOption(byDefault: number[]): z.ZodDefault<z.ZodArray<z.ZodInt>> {
  return z
    .array(z.int().min(0).max(2048))
    .min(1)
    .max(16)
    .default(byDefault)
    .describe("The widths of the hidden layers; 0 for none");
}

export function chainsOption(byDefault: number): z.ZodDefault<z.ZodInt> {
  return z.int().min(1).max(64).default(byDefault).describe("Markov chains, each from its own start");
}

export function layerWidths(hidden: number[]): number[] {
  return hidden.filter((width) => width > 0);
}
