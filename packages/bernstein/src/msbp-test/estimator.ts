import { defineEstimator, simulatedData } from "@estimand/registry";
import { predictDensity, sampleDensityPredictOptions } from "../engine/density/predict";
import { checkGuess } from "../engine/msbp/checks";
import { MSBP_CITATION } from "../engine/msbp/options";
import { lawsOf, testFindings } from "./findings";
import { options } from "./options";
import { readGroups } from "./read";
import { simulator } from "./simulator";
import { compareGroups } from "./solve";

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
