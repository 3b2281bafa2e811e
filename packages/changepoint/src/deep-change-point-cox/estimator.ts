import { declareOutputs, defineEstimator, simulatedData } from "@estimand/registry";
import {
  deepCoxFindings,
  deepCoxPredictOptions,
  predictDeepCox,
  scoreDeepCox,
  trainMember,
} from "@estimand/survival/deep";
import { resampleThreshold, thresholdInterval } from "./bootstrap";
import { checkChange, expectSeparable } from "./checks";
import { changeFindings } from "./findings";
import { changeOptions } from "./options";
import type { ChangeOutputs } from "./outputs";
import { readChange } from "./read";
import { simulator } from "./simulator";
import { fitAtChange, locateChange } from "./solve";
import { multiplySup, permuteSup, supTest } from "./sup-test";

/**
 * The change-point Cox model of Huang et al. (2026). Term `x` is the log hazard ratio where `by` is at most the change
 * point, and `x:above` is what is added to it beyond.
 *
 * @throws InputError where no threshold leaves enough data on both sides, and FitError where training diverges.
 * @example deepChangePointCox(rows, { formula: "Surv(u, d, type = 'current') ~ arm", nonlinear: "~ bmi + grade", by: "age" })
 */
export const deepChangePointCox = defineEstimator({
  id: "deep-change-point-cox",
  title: "Deep change-point Cox model for current status and interval-censored times",
  summary:
    "Tests whether effects on the hazard change beyond a threshold of a variable such as age, finds the threshold, and gives hazard ratios on each side. " +
    "Other covariates are adjusted for through cross-fitted neural networks, and event times need only be known to lie before or after an examination.",
  citation:
    "Huang, Q., Feng, A., Wu, Q. and Tong, X. (2026). Deep learning for the change-point Cox model with current status data. doi:10.1007/s10985-026-09689-y.",
  options: changeOptions,
  outputs: declareOutputs<ChangeOutputs>(),
  example: {
    description: "A treatment that lowers the hazard up to e = 2 and raises it beyond, seen at one examination",
    data: simulatedData("current-status.csv", simulator.designs["case-3"]),
    options: simulator.designs["case-3"].options,
  },
  simulator,
  tasks: [trainMember, multiplySup, permuteSup, resampleThreshold],

  *fit(table, options, context) {
    const data = readChange(table, options, context);
    const located = yield* locateChange(data, options, context.random);
    expectSeparable(data, located);
    const effects = yield* fitAtChange(data.cohort, located, options);
    const sides = { by: data.name, at: located.at, isAbove: located.isAbove };
    const found = deepCoxFindings(data.cohort, effects, located.learning, options, context, sides);
    const test = yield* supTest(data, located, options);
    const interval = yield* thresholdInterval(located, options.bootstrap, options.level);
    checkChange(data, located, test, options.level, context);
    return changeFindings({ data, located, found, test, interval }, options);
  },

  predictOptions: deepCoxPredictOptions,
  predict: (fit, table, asked) => predictDeepCox(fit.model, fit.options.level, table, asked),
  score: (fit, table) => scoreDeepCox(fit.model, table, fit.options.weights),
});
