import { formulaOption, replicatesOption, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import { analysisOptions } from "../engine/transformation/read";
import { cohortOptions } from "../engine/two-phase/cohort";

export const LIKE = "Surv(time, status) ~ age + strata(centre)";

export const inducedOptions = {
  formula: formulaOption(LIKE),
  id: z.string().describe("The subject; the data have a row for each measurement"),
  marker: z.string().describe("A column or expression: the measured value"),
  markerTime: z.string().describe("A column or expression: the time of the measurement, in the response's unit"),
  degree: z.int().min(0).max(5).default(1).describe("Of each subject's trajectory in time"),
  knots: z
    .int()
    .min(0)
    .max(10)
    .default(0)
    .describe("Inner knots, at quantiles of the measurement times, which make the trajectory a spline"),
  history: z
    .enum(["past", "full"])
    .default("past")
    .describe("Estimate the marker from the measurements before each time, or from them all"),
  correction: z
    .enum(["induced", "none"])
    .default("induced")
    .describe("none plugs in each subject's own least squares trajectory"),
  entry: z
    .string()
    .optional()
    .describe(
      "A column or expression: an event-free time at which the subject's risk begins; by default, once the trajectory is determined",
    ),
  markerBy: z
    .string()
    .optional()
    .describe("Fit a mixed model for each value of this, 1 for a single one; by default, for each stratum"),
  weightMarker: z
    .boolean()
    .default(true)
    .describe("Weight the mixed model by the inverse probability of being in phase two"),
  refitMarker: z.boolean().default(true).describe("Refit the mixed model in each bootstrap sample"),
  bootstrap: replicatesOption(
    200,
    "Weighted bootstrap samples behind the errors and limits; with 0, errors take the mixed model as known",
  ),
  ...analysisOptions,
  ...cohortOptions,
};

export type InducedOptions = OptionsOut<typeof inducedOptions>;
