import { declareOutputs, defineEstimator } from "@estimand/registry";
import { oldFaithful } from "../data/datasets";
import { reportDegree } from "../engine/degree/findings";
import { checkDegreeOptions } from "../engine/degree/options";
import { densityPredictOptions, predictDensity, scoreDensity } from "../engine/density/predict";
import { readEnds } from "../engine/density/support";
import { checkFit } from "./checks";
import { mableFindings } from "./findings";
import { options } from "./options";
import type { MableOutputs } from "./outputs";
import { bernsteinLaw } from "./predict";
import { readObservations } from "./read";
import { simulator } from "./simulator";
import { bootstrapWeights, drawWeights, searchWeights } from "./solve";

/**
 * A smooth density on an interval: the mixture of beta densities of greatest likelihood (Guan 2016).
 *
 * @throws InputError for data outside the support, or with fewer than two distinct values.
 * @example mableDensity({ x }, { formula: "~ x", support: [0, 7] }).statistics.degree
 */
export const mableDensity = defineEstimator({
  id: "mable-density",
  title: "Bernstein density estimate",
  summary:
    "Estimates a smooth density on an interval as a mixture of beta densities, by maximum likelihood. " +
    "It has no boundary bias, and the degree, which plays the part of a bandwidth, is chosen from the data. " +
    "The data may be single values or counts in bins.",
  citation:
    "Guan, Z. (2016). Efficient and robust density estimation using Bernstein type polynomials. Journal of Nonparametric Statistics 28, 250-271.",
  options,
  outputs: declareOutputs<MableOutputs>(),
  tasks: [bootstrapWeights],
  example: {
    description: "Eruption times of the Old Faithful geyser",
    data: oldFaithful,
    options: { formula: "~ eruptions", support: [1.5, 5.5] },
  },
  simulator,

  *fit(table, options, context) {
    checkDegreeOptions(options);
    const data = readObservations(table, options);
    const ends = readEnds(options);
    const search = searchWeights(data.sample, data.support, ends, options);
    const path = reportDegree(search, options, context);
    checkFit(search.chosen.weights, data.sample, context);
    const draws = yield* drawWeights(data.sample, ends, search.chosen.degree, options.bootstrap);
    return mableFindings({ ...data, ends, fit: search.chosen, path, draws }, options.level);
  },

  predictOptions: densityPredictOptions,
  predict: ({ model, options }, table, asked) =>
    predictDensity(bernsteinLaw(model, options.level), model.variable, table, asked),
  score: ({ model, options }, table) =>
    scoreDensity(bernsteinLaw({ ...model, draws: [] }, options.level), model.variable, table, options.weights),
});
