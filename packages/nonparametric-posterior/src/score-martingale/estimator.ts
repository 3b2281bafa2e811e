import { bundledData, declareOutputs, defineEstimator, replicates } from "@estimand/registry";
import { checkMartingale } from "./checks";
import { martingaleFindings } from "./findings";
import { options } from "./options";
import type { MartingaleOutputs } from "./outputs";
import { predictMartingale, predictOptions } from "./predict";
import { readMartingale } from "./read";
import { simulator } from "./simulator";
import { chainDraws } from "./solve";

/**
 * Independent posterior draws with no prior and no MCMC, by simulating future data and following their scores.
 *
 * @example scoreMartingale({ x }, { formula: "~ x", family: "gamma", derived: ["shape / rate"] }).coefficients
 */
export const scoreMartingale = defineEstimator({
  id: "score-martingale",
  title: "Score martingale posterior",
  summary:
    "Draws from the posterior of a parametric model with no prior and no MCMC. Each chain starts at the estimate, simulates future " +
    "observations one at a time and moves by the score of each. The model may be a family, a linear or nonlinear regression, or your own.",
  citation: "Cui, F. and Walker, S. G. Martingale posteriors from score functions. Preprint.",
  options,
  outputs: declareOutputs<MartingaleOutputs>(),
  tasks: [chainDraws],
  example: {
    description: "Food expenditure as a power of income",
    data: bundledData(
      "engel.csv",
      "Engel (1857), in Koenker and Bassett (1982)",
      () => import("../data/engel.csv?raw"),
    ),
    options: { formula: "log(foodexp) ~ log(income)" },
  },
  simulator,

  *fit(table, options, context) {
    const data = readMartingale(table, options, context);
    checkMartingale(data, context);
    const { values: paths } = yield* replicates(chainDraws, data.chain, options.draws);
    return martingaleFindings(data, paths, options, context);
  },

  predictOptions,
  predict: predictMartingale,
});
