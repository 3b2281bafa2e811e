import { declareOutputs, defineEstimator } from "@estimand/registry";
import { stanford2 } from "../data/datasets";
import { predictCox, predictOptions } from "../engine/cox/predict";
import { checkSlopes } from "../engine/regression/checks";
import { checkCensoringModel } from "./checks";
import { assistedFindings } from "./findings";
import { assistedOptions } from "./options";
import type { AssistedOutputs } from "./outputs";
import { assistedHazard } from "./predict";
import { readAssisted } from "./read";
import { simulator } from "./simulator";
import { inferAssisted, solveAssisted, solveOrdinary } from "./solve";

/**
 * Cox regression in which a binary model's fitted chance stands in for each event indicator, so that rows whose
 * status is missing are used (Mondal 2014). A wrong censoring model biases every estimate.
 *
 * @throws InputError when no row is known to be an event, or none to be censored.
 * @example modelAssistedCox(rows, { formula: "Surv(time, status) ~ age", censoringModel: "~ log(time) + age" }).coefficients
 */
export const modelAssistedCox = defineEstimator({
  id: "model-assisted-cox",
  title: "Model-assisted Cox regression",
  summary:
    "Estimates hazard ratios, survival curves and simultaneous bands when some event indicators are missing, as with an " +
    "unknown cause of death. A binary model of the indicator stands in for it; where that model is right, the bands are " +
    "also somewhat tighter than those of Cox regression.",
  citation:
    "Mondal, S. (2014). Confidence Bands for Survival Curves Using Model Assisted Cox Regression. PhD dissertation, New Jersey Institute of Technology.",
  options: assistedOptions,
  outputs: declareOutputs<AssistedOutputs>(),
  example: {
    description: "Survival after heart transplantation, by age",
    data: stanford2,
    options: {
      formula: "Surv(time, status) ~ age + I(age^2)",
      censoringModel: "~ log(time) + age + I(age^2)",
      band: "equal-precision",
    },
  },
  simulator,

  fit(table, options, context) {
    const data = readAssisted(table, options, context);
    const { followUp, indicators } = data;
    const censoring = data.plan.fit(data.frame, indicators, context);
    checkCensoringModel(censoring, data, context);
    const solution = solveAssisted(followUp, data.candidates.x, censoring.fit.chance);
    const slopes = checkSlopes(data, solution, context);
    const inference = inferAssisted(solution, censoring.fit, indicators, options.variance);
    const ordinary = solveOrdinary(followUp.time, slopes.covariates.x, indicators);
    return assistedFindings({ ...data, ...slopes, ...inference, censoring, solution, ordinary }, options, context);
  },

  predictOptions,
  predict: (fit, table, asked) =>
    predictCox(fit.model, fit.options, table, asked, (subject) => assistedHazard(fit.model, subject)),
});
