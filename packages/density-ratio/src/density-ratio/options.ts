import { intervalChoice } from "@estimand/modelling";
import {
  formulaOption,
  levelOption,
  MOST_REPLICATES,
  probabilitiesOption,
  subsetOption,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { KERNELS } from "./dependence";

export const LIKE = "sample ~ x + log(x)";

const thresholds = (description: string): z.ZodOptional<z.ZodArray<z.ZodNumber>> =>
  z.array(z.number()).min(1).optional().describe(description);
const expressions = (description: string): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(z.string()).min(1).optional().describe(description);

export const options = {
  formula: formulaOption(LIKE),
  reference: z
    .string()
    .optional()
    .describe(
      "The sample of most interest, which the others are tilts of; by default the first, or the control of two",
    ),
  tilts: z
    .record(z.string(), z.string())
    .optional()
    .describe("A sample's own tilt in place of the formula's, like A=log(x),B=x + I(x^2); 1 is no tilt"),
  select: z
    .enum(["none", "aic", "backward", "wald"])
    .default("none")
    .describe("Keep only some terms of each tilt: by AIC, by dropping the weakest in turn, or by one pass of z tests"),
  variable: z
    .string()
    .optional()
    .describe("What thresholds, quantiles and densities are of; the tilt's first column by default"),
  above: thresholds("Give the probability of exceeding these values"),
  below: thresholds("Give the probability of being at or below these values"),
  regions: expressions("Give the probability that each of these is true, like x > 4 & y <= 2"),
  probabilities: probabilitiesOption("Give the quantiles at these probabilities; 0.5 and 0.9 by default"),
  interval: intervalChoice(["logit", "wald"])
    .default("logit")
    .describe("The scale on which a probability's interval is symmetric"),
  bootstrap: z
    .int()
    .min(0)
    .max(MOST_REPLICATES)
    .optional()
    .describe(
      "Bootstrap samples for the probabilities' intervals, each choosing the tilts anew; 200 where independent rows choose them, else 0",
    ),
  hypothesis: expressions("Linear equations in the slopes to test together, like `A:x` == `B:x`"),
  dependent: z.boolean().default(false).describe("Each sample is a stationary time series, in time order"),
  kernel: z.enum(KERNELS).default("rectangular").describe("The window over the lags of dependent data"),
  maxLag: z
    .int()
    .min(0)
    .optional()
    .describe("The greatest lag in that window; a sample's size to the power 1/3.5 by default"),
  bandwidth: z.number().positive().optional().describe("Of the kernel densities; the normal reference rule by default"),
  level: levelOption,
  subset: subsetOption,
};

export type FusionOptions = OptionsOut<typeof options>;
