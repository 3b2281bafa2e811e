import {
  declareOutputs,
  defineEstimator,
  formulaOption,
  InputError,
  simulatedData,
  type FitContext,
} from "@estimand/registry";
import * as z from "zod";
import { bendBootstrapOption, inferBend } from "../engine/bend/infer";
import type { BendScores } from "../engine/bend/limit";
import { refitTask, type Calibrator } from "../engine/hazard/inference";
import { CITATION, searchOptions } from "../engine/hazard/options";
import type { HazardOutputs } from "../engine/hazard/outputs";
import { predictHazard, predictOptions } from "../engine/hazard/predict";
import { ONE_SAMPLE, readOneSample } from "../engine/hazard/read";
import { simulator } from "./simulator";
import { searchSlope } from "./solve";

const refit = refitTask(searchSlope);
const SCORES: BendScores = { nuisance: (t) => t, change: (t, at) => Math.max(0, t - at), oneSided: false };

function chooseTest(intercept: number, isEstimated: boolean, asked?: Calibrator): Calibrator {
  if (!isEstimated) return asked ?? (intercept > 0 ? "bootstrap" : "limit");
  if (intercept > 0) throw new InputError("bad-option", "Give the intercept or estimate it, not both.", "intercept");
  if (asked !== "limit") return asked ?? "bootstrap";
  const problem = "An estimated intercept may be 0, where the limit fails. Use the bootstrap test.";
  throw new InputError("bad-option", problem, "test");
}

function checkSlopes(slopes: number[], context: FitContext): void {
  if (Math.min(...slopes) <= 1e-9 * Math.max(...slopes))
    context.warn(
      "flat-side",
      "A slope is at its lower bound, 0. If the hazard is flat or falls there, this model does not fit: look at the plot of the hazard.",
    );
}

/**
 * Williams' (2011) test for a bend in a hazard that rises in a straight line: `slope[1]` before the change point and
 * `slope[2]` after it.
 *
 * @throws InputError where the window holds no event.
 * @example hazardSlopeTest(rows, { formula: "Surv(time, status) ~ 1", estimateIntercept: true }).tests[0].pValue
 */
export const hazardSlopeTest = defineEstimator({
  id: "hazard-slope-test",
  title: "Test for a change in the slope of the hazard",
  summary:
    "Tests whether a hazard that rises in a straight line changes its slope at an unknown time, with a p-value that allows for the search. " +
    "Gives both slopes and the time of the bend, with bootstrap intervals.",
  citation: CITATION,
  options: {
    formula: formulaOption(ONE_SAMPLE),
    intercept: z.number().min(0).default(0).describe("The hazard at time 0, known in advance"),
    estimateIntercept: z.boolean().default(false).describe("Estimate the hazard at time 0 instead"),
    test: z
      .enum(["limit", "bootstrap", "davies"])
      .optional()
      .describe("The source of the p-value: by default the limit for an intercept of 0, and otherwise the bootstrap"),
    bootstrap: bendBootstrapOption,
    ...searchOptions,
  },
  outputs: declareOutputs<HazardOutputs>(),
  example: {
    description: "Failure times whose hazard rises five times as fast from 1.18 on",
    data: simulatedData("bend.csv", simulator.designs.steeper, 200),
    options: { formula: ONE_SAMPLE },
  },
  simulator,
  tasks: [refit],

  *fit(table, options, context) {
    const { intercept, estimateIntercept } = options;
    const test = chooseTest(intercept, estimateIntercept, options.test);
    const data = readOneSample(table, options, context);
    const settings = { intercept: estimateIntercept ? undefined : intercept * data.unit, unit: data.unit };
    const change = searchSlope(data.sample, data.window, settings);
    checkSlopes(change.estimates.slice(-2), context);
    const description = `two straight lines that meet at a change point, starting from ${estimateIntercept ? "an estimated value" : intercept} at time 0`;
    const termLabels = {
      ...(estimateIntercept && { intercept: "Hazard at time 0" }),
      "slope[1]": "Slope before the change",
      "slope[2]": "Slope after the change",
    };
    const bend = { change, description, termLabels, scores: SCORES, task: refit, settings };
    return yield* inferBend(data, bend, { ...options, test }, context);
  },

  predictOptions,
  predict: (fit, _, { times }) => predictHazard(fit.model, times),
});
