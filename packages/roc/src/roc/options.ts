import { formulaOption, InputError, levelOption, rangeOption, subsetOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { DIRECTIONS, varianceOption, type Direction } from "../curve/presentation";
import { caseOption } from "../curve/status";
import type { Queries } from "./bootstrap";

export const LIKE = "status ~ marker + marker2";

const share = z.number().min(0).max(1);
const direction = z.enum(DIRECTIONS);

export const options = {
  formula: formulaOption(LIKE),
  case: caseOption,
  direction: z
    .union([direction, z.array(direction).min(1)])
    .default("higher")
    .describe("Whether higher or lower values mark a case; one for all markers, or one for each"),
  by: z.string().optional().describe("A column of independent groups, whose curves are compared as unpaired"),
  variance: varianceOption("delong"),
  interval: z
    .enum(["logit", "wald", "bootstrap"])
    .default("logit")
    .describe("The AUC's interval; bootstrap also serves comparisons and the accuracy at each threshold"),
  bootstrap: z
    .int()
    .min(0)
    .max(100_000)
    .default(2000)
    .describe("Bootstrap samples, for bands and percentile intervals; 0 for none"),
  partialSpecificity: rangeOption("Give the partial AUC over this range of specificity, like 0.8,1", share),
  partialSensitivity: rangeOption("Give the partial AUC over this range of sensitivity", share),
  best: z.enum(["youden", "closest-topleft"]).default("youden").describe("The rule for the best threshold"),
  cost: z.number().positive().default(1).describe("The cost of a missed case, in false alarms, for the best threshold"),
  prevalence: z
    .number()
    .gt(0)
    .lt(1)
    .optional()
    .describe(
      "The share of cases in the population, for predictive values (else the sample's) and the best threshold (else 0.5)",
    ),
  thresholds: z.array(z.number()).min(1).optional().describe("Give the accuracy at these thresholds too"),
  specificities: z.array(share).min(1).optional().describe("Give the sensitivity at these specificities"),
  sensitivities: z.array(share).min(1).optional().describe("Give the specificity at these sensitivities"),
  smooth: z.boolean().default(false).describe("Add the binormal curve and its AUC"),
  curvePoints: z.int().min(2).default(2000).describe("The most thresholds of each marker to list in the curve table"),
  level: levelOption,
  subset: subsetOption,
};

export type RocOptions = OptionsOut<typeof options>;

export function readQueries(given: RocOptions): Queries {
  const { partialSpecificity, partialSensitivity, prevalence = 0.5, cost, bootstrap } = given;
  if (partialSpecificity && partialSensitivity)
    throw new InputError(
      "bad-option",
      "Give a partial AUC one range: of specificity or of sensitivity.",
      "partialSensitivity",
    );
  if (bootstrap === 1 || (given.interval === "bootstrap" && bootstrap === 0))
    throw new InputError("bad-option", "A bootstrap interval needs more samples; 2000 is usual.", "bootstrap");
  const range = partialSpecificity ?? partialSensitivity;
  const ascending = (values: number[] = []): number[] => [...values].sort((a, b) => a - b);
  return {
    best: { criterion: given.best, weight: (1 - prevalence) / (cost * prevalence) },
    partial: range && { focus: partialSpecificity ? "specificity" : "sensitivity", range },
    specificities: ascending(given.specificities),
    sensitivities: ascending(given.sensitivities),
  };
}

export function readDirections(given: RocOptions["direction"], markers: number): Direction[] {
  const listed = [given].flat();
  if (listed.length === markers) return listed;
  if (listed.length === 1) return new Array<Direction>(markers).fill(listed[0]);
  throw new InputError(
    "bad-option",
    `Give one direction, or one for each of the ${markers} markers, not ${listed.length}.`,
    "direction",
  );
}
