import { declareOutputs, defineEstimator, formulaOption, simulatedData } from "@estimand/registry";
import { trainMember } from "../engine/deep/cross-fit";
import { fitDeepEffects, fitFixedEffects, orthogonalise, planLearning } from "../engine/deep/effects";
import { deepCoxFindings } from "../engine/deep/findings";
import { deepCoxOptions } from "../engine/deep/options";
import { deepCoxPredictOptions, predictDeepCox, scoreDeepCox } from "../engine/deep/predict";
import { readDeepCohort } from "../engine/deep/read";
import type { DeepIntervalCoxOutputs } from "./outputs";
import { simulator } from "./simulator";

const LIKE = "Surv(left, right, type = 'interval2') ~ arm";

/**
 * The partially linear Cox model of Du et al. (2024) for interval-censored, current status and exact times. Unlike the
 * paper's, the networks are stopped early on held-out rows and cross-fitted.
 *
 * @throws InputError for a reversed interval or no events, and FitError where training diverges.
 * @example deepIntervalCox(rows, { formula: "Surv(left, right, type = 'interval2') ~ arm", nonlinear: "~ age + bmi" })
 */
export const deepIntervalCox = defineEstimator({
  id: "deep-interval-cox",
  title: "Deep partially linear Cox model for interval-censored times",
  summary:
    "Estimates hazard ratios for chosen covariates, adjusted for any nonlinear joint effect of others, when event times are known only to lie in an interval. " +
    "The effect is learned by cross-fitted neural networks, and the baseline is a monotone spline.",
  citation:
    "Du, M., Wu, Q., Tong, X. and Zhao, X. (2024). Deep learning for regression analysis of interval-censored data. Electronic Journal of Statistics 18, 4292-4321.",
  options: { formula: formulaOption(LIKE), ...deepCoxOptions },
  outputs: declareOutputs<DeepIntervalCoxOutputs>(),
  example: {
    description:
      "A treatment with a log hazard ratio of 1, given more often to those at high risk; a linear adjustment finds about 1.5",
    data: simulatedData("confounded.csv", simulator.designs.confounded),
    options: simulator.designs.confounded.options,
  },
  simulator,
  tasks: [trainMember],

  *fit(table, options, context) {
    const cohort = readDeepCohort(table, options, LIKE, context);
    const learning = yield* planLearning(cohort, options, context.random);
    const fixed = fitFixedEffects(cohort, options.effects);
    if (!learning) return deepCoxFindings(cohort, fixed, learning, options, context).findings;
    const effects = yield* orthogonalise(cohort, learning, yield* fitDeepEffects(cohort, learning));
    const { findings } = deepCoxFindings(cohort, effects, learning, options, context);
    return { ...findings, statistics: { ...findings.statistics, linearLogLik: fixed.fit.logLik } };
  },

  predictOptions: deepCoxPredictOptions,
  predict: (fit, table, asked) => predictDeepCox(fit.model, fit.options.level, table, asked),
  score: (fit, table) => scoreDeepCox(fit.model, table, fit.options.weights),
});
