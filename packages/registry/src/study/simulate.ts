import { didYouMean, InputError, quote, type Columns } from "@estimand/formula";
import { Random } from "@estimand/probability";
import * as z from "zod";
import type { AnyEstimator, AnyOptions, SimulationDesign, SomeEstimator, Truth } from "../estimator/types";
import { seedOption } from "../options/common";
import { validateOptions } from "../options/validate";

export const simulationSettings = z.strictObject({
  design: z.string().optional().describe("The design to draw from; the first by default"),
  n: z.int().min(1).max(10_000_000).optional().describe("Sample size; the design's own by default"),
  seed: seedOption,
});

export function findDesign(
  estimator: SomeEstimator,
  name?: string,
): { name: string; design: SimulationDesign<AnyOptions> } {
  const { designs } = (estimator as AnyEstimator).simulator;
  const names = Object.keys(designs);
  const chosen = name ?? names[0];
  if (names.includes(chosen)) return { name: chosen, design: designs[chosen] };
  const hint = didYouMean(chosen, names) || ` Its designs are ${names.join(", ")}.`;
  throw new InputError("unknown-design", `${estimator.id} has no design ${quote(chosen)}.${hint}`, "design");
}

/** A data set with known truth, and the options that fit it. */
export function simulate(
  estimator: SomeEstimator,
  settings: z.input<typeof simulationSettings> = {},
): { data: Columns; truth: Truth; options: AnyOptions } {
  const { design: name, n, seed } = validateOptions(simulationSettings, settings);
  const { design } = findDesign(estimator, name);
  return { ...design.generate(n ?? design.n, new Random(seed)), options: design.options };
}
