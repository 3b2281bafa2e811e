import { InputError } from "@estimand/formula";
import {
  bundledData,
  declareOutputs,
  defineEstimator,
  predictEachRow,
  replicates,
  type FitContext,
  type Work,
} from "@estimand/registry";
import { regressionMeans, scoreRegression, summaryRow, type MeanRow } from "../engine/regression/predict";
import { expectOptimum, type RegressionModel } from "../engine/regression/read";
import { checkLeverage, checkSize } from "./checks";
import { bootstrapFindings, type BootstrapModel } from "./findings";
import { options, type Options } from "./options";
import type { BootstrapOutputs } from "./outputs";
import { ownDraws, sampleOwnFunction } from "./own-function";
import { isOwnFunction, readObserved, readOwnRows, readRegressionProblem, type Observed } from "./read";
import { simulator } from "./simulator";
import { centralGlm, regressionDraws, type Drawn } from "./solve";

function* sampleRegression(observed: Observed, options: Options, context: FitContext): Work<Drawn> {
  const [regression, problem] = readRegressionProblem(observed, options, context);
  if (options.priorStrength === 0) checkLeverage(regression, observed.law, context);
  const central = centralGlm(problem, context.random);
  const remedy = "Every draw would share the fault: give a ridge or a priorStrength.";
  expectOptimum(regression, central, remedy, "The fit to the unweighted data did not converge.");
  const { values } = yield* replicates(regressionDraws, { ...problem, start: central.coefficients }, options.draws);
  return { terms: regression.model.terms, values, regression: regression.model };
}

function regressionOf({ regression }: BootstrapModel): RegressionModel {
  if (regression) return regression;
  const problem = "A fit of your own loss or statistic makes no predictions. Use its table of draws.";
  throw new InputError("no-predict", problem);
}

/**
 * A posterior for a loss's minimiser or a statistic that does not assume a model (Lyddon, Walker and Holmes 2018).
 *
 * @throws FitError under separation, which every draw would share.
 * @example posteriorBootstrap(rows, { formula: "low ~ age + smoke", family: "binomial" }).tables.draws
 */
export const posteriorBootstrap = defineEstimator({
  id: "posterior-bootstrap",
  title: "Posterior bootstrap",
  summary:
    "Draws from the posterior of a mean, a quantile, a regression or your own loss or statistic, without assuming that the model is true. " +
    "Each draw refits under random Dirichlet weights. A prior is stated as plausible data; with none, this is the Bayesian bootstrap.",
  citation:
    "Fong, E., Lyddon, S. and Holmes, C. (2019). Scalable nonparametric sampling from multimodal posteriors with the posterior bootstrap. ICML. Rubin, D. B. (1981). The Bayesian bootstrap. Annals of Statistics 9, 130-134.",
  options,
  outputs: declareOutputs<BootstrapOutputs>(),
  tasks: [regressionDraws, ownDraws],
  example: {
    description: "Risk factors for low birth weight",
    data: bundledData("birthwt.csv", "Hosmer and Lemeshow (1989)", () => import("../data/birthwt.csv?raw")),
    options: { formula: "low ~ age + lwt + smoke + ht", family: "binomial" },
  },
  simulator,

  *fit(table, options, context) {
    const observed = readObserved(table, options);
    const drawn = isOwnFunction(options)
      ? yield* sampleOwnFunction(readOwnRows(observed, options), options, context.random)
      : yield* sampleRegression(observed, options, context);
    checkSize(observed.law, drawn, context);
    return bootstrapFindings(observed, drawn, options);
  },

  predict(fit, table) {
    const [frame, meansAt] = regressionMeans(fit, regressionOf(fit.model), table);
    return predictEachRow<MeanRow>(frame, (i) => summaryRow(meansAt(i), fit.options.level));
  },
  score: (fit, table) => scoreRegression(fit, regressionOf(fit.model), table),
});
