import { InputError, listedVariables, print, type Table } from "@estimand/formula";
import { readModel } from "@estimand/modelling";
import {
  declareOutputs,
  defineEstimator,
  formulaOption,
  levelOption,
  simulatedData,
  subsetOption,
  type OptionsOut,
} from "@estimand/registry";
import * as z from "zod";
import { predictDensity, sampleDensityPredictOptions } from "../engine/density/predict";
import { checkGuess } from "../engine/msbp/checks";
import { MSBP_CITATION, msbpOptions } from "../engine/msbp/options";
import { readGuess, type GuessedValues } from "../engine/msbp/read";
import { lawsOf, testFindings } from "./findings";
import type { TestOutputs } from "./outputs";
import { simulator } from "./simulator";
import { compareGroups } from "./solve";

const LIKE = "x ~ group";
const MOST_GROUPS = 12;

const options = {
  formula: formulaOption(LIKE),
  ...msbpOptions,
  priorNull: z
    .number()
    .gt(0)
    .lt(1)
    .optional()
    .describe("Prior probability that the groups agree at any one scale; by default, agreement at all of them has 1/2"),
  level: levelOption,
  subset: subsetOption,
};

export type TestOptions = OptionsOut<typeof options>;

/**
 * The posterior probability that groups have the same distribution, scale by scale (Canale and Dunson 2016).
 *
 * @throws InputError for a single group, or data outside the support of the guess.
 * @example msbpTest(rows, { formula: "x ~ group" }).statistics.nullProbability
 */
export const msbpTest = defineEstimator({
  id: "msbp-test",
  title: "Multiscale Bayesian test of equal distributions",
  summary:
    "Gives the posterior probability that two or more groups have the same distribution, and the scales at which they " +
    "differ: a shift shows at the coarsest, a change of spread at the next, and a local bump further down.",
  citation: MSBP_CITATION,
  options,
  outputs: declareOutputs<TestOutputs>(),
  example: {
    description: "Two groups with one mean and different spreads",
    data: simulatedData("spreads.csv", simulator.designs.spread),
    options: { formula: "x ~ group" },
  },
  simulator,

  fit(table, options, context) {
    const data = readGroups(table, options);
    checkGuess(data.guess, data.values, options.maxScale, context);
    return testFindings(data, compareGroups(data, options, context), options, context);
  },

  predictOptions: sampleDensityPredictOptions,
  predict: ({ model, options }, table, asked) =>
    predictDensity(lawsOf(model, options.level), model.variable, table, asked),
});

export interface Groups extends GuessedValues {
  by: string;
  levels: string[];
  groups: Float64Array[];
}

function readGroups(table: Table, options: TestOptions): Groups {
  const { formula, response, frame } = readModel(table, options, { like: LIKE });
  const [by] = listedVariables(formula, LIKE, 1);
  const values = frame.numbers(response);
  const { codes, levels } = frame.factor(by);
  if (levels.length < 2 || levels.length > MOST_GROUPS) {
    const message = `The test compares 2 to ${MOST_GROUPS} groups, but ${print(by)} has ${levels.length}.`;
    throw new InputError("bad-groups", `${message} Write the formula like ${LIKE}.`);
  }
  const label = print(response);
  const groups = levels.map((_, code) => values.filter((_, i) => codes[i] === code));
  return { frame, label, values, guess: readGuess(frame, values, label, options), by: print(by), levels, groups };
}
