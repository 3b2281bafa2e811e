import {
  formulaOption,
  InputError,
  levelOption,
  replicatesOption,
  subsetOption,
  type Covariates,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { caseOption } from "../curve/status";
import type { ClassSizes } from "../curve/variance";
import { MOST_GIVEN_RATIO } from "./bandwidth";
import { eachClass } from "./groups";
import { METHODS, type Settings } from "./methods";
import { MOST_PAIRS } from "./sigmoid-auc";

export const LIKE = "status ~ marker1 + marker2";

const bandwidths = z.array(z.number().min(0)).min(1).optional();

export const options = {
  formula: formulaOption(LIKE),
  case: caseOption,
  method: z
    .enum(METHODS)
    .default("smoothed")
    .describe("Smoothed likelihood, its unsmoothed form, logistic regression, or the greatest sigmoid AUC"),
  compare: z.boolean().default(false).describe("Fit all four methods, and set them side by side"),
  bandwidth: z.enum(["plugin", "normal-scale"]).default("plugin").describe("The rule for the kernels' bandwidths"),
  caseBandwidth: bandwidths.describe(
    "The cases' kernel standard deviations, one for each marker in its own units, in place of the rule",
  ),
  controlBandwidth: bandwidths.describe("The same for the controls"),
  sigmoidScale: z
    .number()
    .min(0.01)
    .default(0.05)
    .describe("For max-auc, the sigmoid's scale in standard deviations of the score"),
  bootstrap: replicatesOption(300, "Bootstrap samples, for intervals and the out-of-bag AUC; 0 for none"),
  level: levelOption,
  subset: subsetOption,
};

export type CombineOptions = OptionsOut<typeof options>;

/** The settings on the scale of the standardised markers. */
export function readSettings(
  given: CombineOptions,
  names: string[],
  { kept, scale }: Covariates,
  sizes: ClassSizes,
): Settings {
  const { method, compare, sigmoidScale, caseBandwidth: cases, controlBandwidth: controls } = given;
  const pairs = sizes.cases * sizes.controls;
  if ((method === "max-auc" || compare) && pairs > MOST_PAIRS)
    throw new InputError(
      "limit",
      `max-auc would sum over ${pairs} case-control pairs; the limit is ${MOST_PAIRS}. Use another method, without compare.`,
    );
  if (given.bootstrap === 1)
    throw new InputError("bad-option", "A bootstrap interval needs more samples; 300 is usual.", "bootstrap");
  if (!cases && !controls) return { method, sigmoidScale, bandwidths: given.bandwidth };

  const refusal = (problem: string): InputError => new InputError("bad-option", problem, "caseBandwidth");
  if (method !== "smoothed" && !compare) throw refusal(`Only the smoothed method has bandwidths, not ${method}.`);
  if (cases?.length !== names.length || controls?.length !== names.length)
    throw refusal(`Give the cases and the controls ${names.length} bandwidths each, for ${names.join(", ")}.`);
  const all = [...cases, ...controls];
  if (all.includes(0) && all.some((value) => value > 0))
    throw refusal("Bandwidths must all be positive, or all 0 for no smoothing.");
  const lopsided = names.find(
    (_, k) => Math.max(cases[k], controls[k]) > MOST_GIVEN_RATIO * Math.min(cases[k], controls[k]),
  );
  if (lopsided)
    throw refusal(
      `The two bandwidths of ${lopsided} differ by more than ${MOST_GIVEN_RATIO} times. Transform the marker, as by log().`,
    );
  const standardised = eachClass({ cases, controls }, (own) => scale.map((unit, j) => own[kept[j]] / unit));
  if ([...standardised.cases, ...standardised.controls].some((value) => value > 0 && (value < 1e-9 || value > 1e9)))
    throw refusal("A bandwidth is over a billion times smaller or larger than its marker's spread. Check its units.");
  return { method, sigmoidScale, bandwidths: standardised };
}
