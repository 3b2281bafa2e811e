import { bundledData, declareOutputs, defineEstimator } from "@estimand/registry";
import type { Predictor } from "../engine/predictive/designs";
import { predictOptions, predictResponses } from "../engine/predictive/predict";
import { scoreForecast } from "../engine/predictive/score";
import { betaMdnFindings } from "./findings";
import { options } from "./options";
import type { BetaMdnOutputs } from "./outputs";
import { forecast } from "./predict";
import { readBetaMdn } from "./read";
import { chainTask } from "./sampler";
import { simulatorFor } from "./simulator";
import { candidateTask, solveBetaMdn } from "./solve";

/**
 * The conditional density of one or several responses: a Bayesian neural network that gives a mixture of Betas on the
 * scale of their marginal distribution (Lhéritier and Filippone 2025).
 *
 * @throws InputError for a constant response, or fewer than ten rows.
 * @example betaMdn.predict(betaMdn(rows, { formula: "y ~ x" }), newRows, { probabilities: [0.1, 0.9] })
 */
export const betaMdn = defineEstimator({
  id: "beta-mdn",
  title: "Beta mixture density network",
  summary:
    "Estimates the whole distribution of one or several responses given covariates: skewed, multimodal or of changing spread. " +
    "A Bayesian neural network gives a mixture of beta densities, under a prior that is centred on the response's overall distribution. " +
    "It predicts densities with credible bands, quantiles, intervals and random draws.",
  citation:
    "Lhéritier, A. and Filippone, M. (2025). Unconditionally calibrated priors for Beta mixture density networks. AISTATS.",
  options,
  outputs: declareOutputs<BetaMdnOutputs>(),
  tasks: [chainTask, candidateTask],
  example: {
    description: "Food expenditure of Belgian households, whose spread grows with income",
    data: bundledData("engel.csv", "Engel (1857)", () => import("../data/engel.csv?raw")),
    options: {
      formula: "foodexp ~ income",
      hidden: [10],
      components: 2,
      concentration: 30,
      stepSize: 0.02,
      burnIn: 2000,
      thin: 40,
    },
  },
  simulator: simulatorFor((): Predictor => betaMdn),

  *fit(table, options, context) {
    const data = readBetaMdn(table, options, context);
    const solution = yield* solveBetaMdn(data.problem, context.random);
    return betaMdnFindings(data, solution, options, context);
  },

  predictOptions,
  predict: (fit, table, asked) => predictResponses(fit, forecast(fit.model, table, []), asked),
  score: (fit, table) => scoreForecast(fit, forecast(fit.model, table, fit.model.responses)),
});
