import { listSome } from "@estimand/formula";
import { check } from "@estimand/modelling";
import { divergingParameters } from "@estimand/optim";
import { declareOutputs, defineEstimator, type FitContext } from "@estimand/registry";
import { cgd } from "../data/datasets";
import { checkLocation } from "../engine/hazard/inference";
import { CITATION } from "../engine/hazard/options";
import { predictOptions } from "../engine/hazard/predict";
import { regressionFindings } from "./findings";
import { calibrateRegression, refitRegression, regressionIntervals } from "./inference";
import { regressionOptions } from "./options";
import type { RegressionOutputs } from "./outputs";
import { posteriorChain } from "./posterior";
import { predictRegression } from "./predict";
import { readRegression, type RegressionData } from "./read";
import { simulator } from "./simulator";
import { locateJump, type FittedJump } from "./solve";

function checkFinite({ fit }: FittedJump, { layout }: RegressionData, context: FitContext): void {
  const diverging = divergingParameters(fit).map((j) => layout.codings[j].term);
  check(context, "finite coefficients", diverging.length === 0, {
    code: "monotone-likelihood",
    message: () =>
      `The likelihood keeps rising as ${listSome(diverging)} goes to infinity, so that estimate means nothing. A group with no events on one side of the change is the usual cause.`,
  });
}

/**
 * Williams' (2011) test for a jump in covariates' effects on a Weibull hazard. Term `z` is the log hazard ratio before
 * the change point, and `z:after` is what is added to it from there on.
 *
 * @throws InputError where the window holds no event, or there are no more rows than coefficients.
 * @example hazardJumpRegression(rows, { formula: "Surv(time, status) ~ placebo", adjust: "~ age", shape: 2 })
 */
export const hazardJumpRegression = defineEstimator({
  id: "hazard-jump-regression",
  title: "Weibull regression with a jump in the effects",
  summary:
    "Tests whether the effects of covariates on a constant or Weibull hazard jump at an unknown time, with a p-value that allows for the search. " +
    "Gives hazard ratios before and after, with conditional, bootstrap or Bayesian intervals.",
  citation: CITATION,
  options: regressionOptions,
  outputs: declareOutputs<RegressionOutputs>(),
  example: {
    description: "First infections in a trial of interferon, where the placebo arm's excess comes early",
    data: cgd,
    options: {
      formula: "Surv(interim_time, interim_status) ~ I(1 - treat)",
      adjust: "~ age + male",
      shape: 2,
      window: [16, 240],
    },
  },
  simulator,
  tasks: [refitRegression, posteriorChain],

  *fit(table, options, context) {
    const data = readRegression(table, options, context);
    const jump = locateJump(data, options.minEventsPerSide);
    checkLocation(jump, data, context);
    checkFinite(jump, data, context);
    const law = yield* calibrateRegression(data, jump, options, context.random);
    const intervals = yield* regressionIntervals(data, jump, options, context);
    return regressionFindings(data, jump, law, intervals, context);
  },

  predictOptions,
  predict: (fit, table, { times }) => predictRegression(fit.model, table, times),
});
