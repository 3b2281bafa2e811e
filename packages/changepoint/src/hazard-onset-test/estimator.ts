import { declareOutputs, defineEstimator, formulaOption, InputError, simulatedData } from "@estimand/registry";
import * as z from "zod";
import { bendBootstrapOption, inferBend } from "../engine/bend/infer";
import type { BendScores } from "../engine/bend/limit";
import { refitTask } from "../engine/hazard/inference";
import { CITATION, searchOptions } from "../engine/hazard/options";
import type { HazardOutputs } from "../engine/hazard/outputs";
import { predictHazard, predictOptions } from "../engine/hazard/predict";
import { ONE_SAMPLE, readOneSample } from "../engine/hazard/read";
import { simulator } from "./simulator";
import { searchOnset } from "./solve";

const refit = refitTask(searchOnset);
const PROFILED_SHAPES = [1.25, 1.5, 2, 2.5, 3, 4, 5];

function scoresAt(shape: number): BendScores {
  return { nuisance: () => 1, change: (t, at) => Math.max(0, t - at) ** (shape - 1), oneSided: true };
}

/**
 * Williams' (2011) test for the onset of wear-out: the hazard is `rate` + `growth` × (t − change point)₊^(shape − 1).
 *
 * @throws InputError where the window holds no event.
 * @example hazardOnsetTest(rows, { formula: "Surv(time, status) ~ 1" }).tests[0].pValue
 */
export const hazardOnsetTest = defineEstimator({
  id: "hazard-onset-test",
  title: "Test for the onset of a rising hazard",
  summary:
    "Tests whether a constant hazard starts to rise at an unknown time, as when wear-out sets in. " +
    "The p-value and the intervals come from a parametric bootstrap that repeats the search.",
  citation: CITATION,
  options: {
    formula: formulaOption(ONE_SAMPLE),
    shape: z.number().gt(1).max(20).default(2).describe("The shape of the rise: 2 is a straight line, 3 a parabola"),
    profileShape: z
      .boolean()
      .default(false)
      .describe(`Search the shapes ${PROFILED_SHAPES.join(", ")} too`),
    test: z
      .enum(["bootstrap", "limit", "davies"])
      .default("bootstrap")
      .describe("The source of the p-value; the limit rejects too often with few events"),
    bootstrap: bendBootstrapOption,
    ...searchOptions,
  },
  outputs: declareOutputs<HazardOutputs>(),
  example: {
    description: "Failure times whose hazard is constant up to 0.69 and then rises",
    data: simulatedData("wear-out.csv", simulator.designs.onset, 150),
    options: { formula: ONE_SAMPLE },
  },
  simulator,
  tasks: [refit],

  *fit(table, options, context) {
    const { shape, profileShape } = options;
    if (profileShape && options.test !== "bootstrap") {
      const problem = "Without a change the shape has no value, so only the bootstrap test holds.";
      throw new InputError("bad-option", problem, "test");
    }
    const data = readOneSample(table, options, context);
    const settings = { shapes: profileShape ? PROFILED_SHAPES : [shape], unit: data.unit };
    const change = searchOnset(data.sample, data.window, settings);
    const description = `constant up to a change point, and rising from there with ${profileShape ? "unknown shape" : `shape ${shape}`}`;
    const termLabels = {
      rate: "Constant hazard",
      growth: "Growth after the onset",
      ...(profileShape && { shape: "Shape of the rise" }),
    };
    const bend = { change, description, termLabels, scores: scoresAt(shape), task: refit, settings };
    return yield* inferBend(data, bend, options, context);
  },

  predictOptions,
  predict: (fit, _, { times }) => predictHazard(fit.model, times),
});
