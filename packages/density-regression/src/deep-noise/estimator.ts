import { bundledData, declareOutputs, defineEstimator, replicates } from "@estimand/registry";
import type { Predictor } from "../engine/predictive/designs";
import { predictForecast, predictOptions } from "../engine/predictive/predict";
import { scoreForecast } from "../engine/predictive/score";
import { deepNoiseFindings } from "./findings";
import { options } from "./options";
import type { DeepNoiseOutputs } from "./outputs";
import { forecast } from "./predict";
import { readDeepNoise } from "./read";
import { simulatorFor } from "./simulator";
import { chainTask } from "./solve";

/**
 * The conditional distribution of a response, or class probabilities: a Bayesian neural network with noise in every
 * layer, by Gibbs sampling (Zhang, Liu and Kang 2022).
 *
 * @throws InputError for a constant response, or fewer than ten rows.
 * @example deepNoise(rows, { formula: "y ~ ." }).tables.influence
 */
export const deepNoise = defineEstimator({
  id: "deep-noise",
  title: "Deep noise network",
  summary:
    "Estimates the whole distribution of a response given covariates, or the probabilities of classes, and which covariates move its mean and its variance. " +
    "Noise enters every layer of a Bayesian neural network, so the distribution can be skewed, multimodal or of changing spread. " +
    "The posterior is drawn by Gibbs sampling.",
  citation:
    "Zhang, D., Liu, T. and Kang, J. (2022). Density regression and uncertainty quantification with Bayesian deep noise neural networks. arXiv 2206.05643.",
  options,
  outputs: declareOutputs<DeepNoiseOutputs>(),
  tasks: [chainTask],
  example: {
    description: "Food expenditure of Belgian households, whose spread grows with income",
    data: bundledData("engel.csv", "Engel (1857)", () => import("../data/engel.csv?raw")),
    options: { formula: "foodexp ~ income", hidden: [6], startSteps: 1000, burnIn: 200, thin: 40 },
  },
  simulator: simulatorFor((): Predictor => deepNoise),

  *fit(table, options, context) {
    const data = readDeepNoise(table, options, context);
    const { values: chains } = yield* replicates(chainTask, data.plan, options.chains);
    return deepNoiseFindings(data, chains, options, context);
  },

  predictOptions,
  predict: (fit, table, asked) => predictForecast(fit, forecast(fit.model, table, []), asked),
  score: (fit, table) => scoreForecast(fit, forecast(fit.model, table, fit.model.responses)),
});
