import { declareOutputs, defineEstimator } from "@estimand/registry";
import { lung } from "../data/datasets";
import { predictCox, predictOptions } from "../engine/cox/predict";
import { solveCox } from "../engine/cox/solve";
import { exactLikelihood } from "../engine/risk-sets/exact-ties";
import { checkCox } from "./checks";
import { coxFindings } from "./findings";
import { coxOptions } from "./options";
import type { CoxOutputs } from "./outputs";
import { readCox } from "./read";
import { simulator } from "./simulator";
import { inferCox } from "./solve";

/**
 * Cox's proportional hazards model, as R's `coxph`. A constant or collinear term gets NaN and a warning.
 *
 * @throws InputError when there are no events.
 * @example cox(rows, { formula: "Surv(time, status) ~ age + strata(centre)" }).coefficients
 */
export const cox = defineEstimator({
  id: "cox",
  title: "Cox proportional hazards regression",
  summary:
    "Estimates hazard ratios from right-censored or start-stop data, with no model for the baseline hazard. " +
    "Takes strata, clusters, offsets and weights, checks proportional hazards, and predicts survival curves with simultaneous bands.",
  citation:
    "Cox, D. R. (1972). Regression models and life-tables. Journal of the Royal Statistical Society B 34, 187-220.",
  options: coxOptions,
  outputs: declareOutputs<CoxOutputs>(),
  example: {
    description: "Survival in advanced lung cancer",
    data: lung,
    options: { formula: "Surv(time, status) ~ age + sex + ph.ecog" },
  },
  simulator,

  fit(table, options, context) {
    const data = readCox(table, options, context);
    const solution = solveCox(data.problem, options.ties === "exact" ? exactLikelihood : undefined);
    const support = checkCox(data, solution, context);
    const inference = inferCox(solution, data.variance, support.clusters);
    return coxFindings({ ...data, ...support, ...inference, solution }, options, context);
  },

  predictOptions,
  predict: (fit, table, asked) => predictCox(fit.model, fit.options, table, asked),
});
