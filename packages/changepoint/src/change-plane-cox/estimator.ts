import { declareOutputs, defineEstimator, timesOption } from "@estimand/registry";
import { veteran } from "../data/datasets";
import { checkPlane } from "../engine/plane/checks";
import { planSearches } from "../engine/plane/options";
import { noSplit } from "../engine/plane/read";
import { fitEffects } from "./effects";
import { planeCoxFindings } from "./findings";
import { planeCoxOptions } from "./options";
import type { PlaneCoxOutputs } from "./outputs";
import { predictPlaneCox } from "./predict";
import { readPlaneCox } from "./read";
import { permuteRows, redrawTimes, testPlane } from "./resample";
import { simulator } from "./simulator";
import { findPlane, likelihoodsOf } from "./solve";
import { splitSample, validate } from "./validation";

const SMALLEST_CLUSTER = 4;

/**
 * The change-plane Cox model of Wei and Kosorok (2018). Term `above` is the log hazard ratio of the upper side where
 * the treatments are 0, and `z:above` is what that side adds to the effect of treatment `z`.
 *
 * @throws InputError where n ≤ p, or no cut leaves `minGroup` rows and an event on each side.
 * @example changePlaneCox(rows, { formula: "Surv(time, status) ~ karno + age", treatment: "~ arm" }).tests
 */
export const changePlaneCox = defineEstimator({
  id: "change-plane-cox",
  title: "Change-plane Cox model",
  summary:
    "Finds a linear rule in the covariates that marks a subgroup with its own hazard or treatment effect. " +
    "The test repeats the search on null samples, and split-sample validation shows what holds up in held-out patients.",
  citation: "Wei, S. and Kosorok, M. R. (2018). The change-plane Cox model. Biometrika 105, 891-903.",
  options: planeCoxOptions,
  outputs: declareOutputs<PlaneCoxOutputs>(),
  example: {
    description: "A subgroup of lung cancer patients, from performance score, age and months since diagnosis",
    data: veteran,
    options: { formula: "Surv(time, status) ~ karno + age + diagtime" },
  },
  simulator,
  tasks: [permuteRows, redrawTimes, splitSample],

  *fit(table, options, context) {
    const data = readPlaneCox(table, options, context);
    const plans = planSearches(data, options, SMALLEST_CLUSTER, context.random);
    const found = findPlane(data, plans, options, context.random);
    const need = data.problem.cohort.arms.length > 0 ? "and an event in each arm" : "and an event";
    if (!found) throw noSplit(data.minGroup, need);
    const effects = fitEffects(data, found.sides, options.level, context);
    const test = yield* testPlane({ ...data.problem, plan: plans.test }, found.tested, options);
    const key = { estimate: effects.key.estimate, scale: found.keyScale };
    const validation = yield* validate({ ...data.problem, plan: plans.refit }, options.splits, key);
    const solution = { ...found, test, likelihoods: likelihoodsOf(found, effects.fit) };
    checkPlane(solution, data.minGroup, context);
    return planeCoxFindings({ data, solution, effects, validation }, options, context);
  },

  predictOptions: { times: timesOption("Times at which to predict survival") },
  predict: (fit, table, { times }) => predictPlaneCox(fit.model, table, times),
});
