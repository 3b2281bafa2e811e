import {
  checkDegreeOptions,
  predictDensity,
  reportDegree,
  sampleDensityPredictOptions,
} from "@estimand/bernstein/engine";
import { bundledData, declareOutputs, defineEstimator } from "@estimand/registry";
import { twoSampleFindings } from "./findings";
import { options } from "./options";
import type { TwoSampleOutputs } from "./outputs";
import { lawsOf } from "./predict";
import { readData } from "./read";
import { simulator } from "./simulator";
import { bootstrapMixtures, drawMixtures, solveDensities } from "./solve";

/**
 * Smooth densities of a control and a case sample whose log ratio is linear in given terms (Guan 2021).
 *
 * @throws FitError for separated samples; InputError for data outside the support, or a term undefined on it.
 * @example mableDensityRatio(rows, { formula: "chd ~ age", support: [20, 70] }).coefficients[1].estimate
 */
export const mableDensityRatio = defineEstimator({
  id: "mable-density-ratio",
  title: "Two-sample Bernstein density ratio model",
  summary:
    "Estimates the smooth densities of a control and a case group together, taking one to be an exponential tilt of the other. " +
    "The tilt's coefficients are the log odds ratios of a case-control logistic regression, which is shown beside them.",
  citation:
    "Guan, Z. (2021). Maximum approximate Bernstein likelihood estimation of densities in a two-sample semiparametric model.",
  options,
  outputs: declareOutputs<TwoSampleOutputs>(),
  tasks: [bootstrapMixtures],
  example: {
    description: "The ages of 100 people with and without coronary heart disease",
    data: bundledData("chd.csv", "Hosmer and Lemeshow (1989)", () => import("../data/chd.csv?raw")),
    options: { formula: "chd ~ age", support: [20, 70] },
  },
  simulator,

  *fit(table, options, context) {
    checkDegreeOptions(options);
    const data = readData(table, options, context);
    const solution = solveDensities(data, options);
    const path = reportDegree(solution.search, options, context);
    const bootstrap = yield* drawMixtures(data, solution, options);
    return twoSampleFindings({ ...data, ...solution, ...bootstrap, path }, options, context);
  },

  predictOptions: sampleDensityPredictOptions,
  predict: ({ model, options }, table, asked) =>
    predictDensity(lawsOf(model, options.level), model.variable, table, asked),
});
