import { bundledData, declareOutputs, defineEstimator } from "@estimand/registry";
import type { Predictor } from "../engine/predictive/designs";
import { predictForecast, predictOptions } from "../engine/predictive/predict";
import { scoreForecast } from "../engine/predictive/score";
import { checkCopnn } from "./checks";
import { copnnFindings, modelOf } from "./findings";
import { memberTask } from "./network";
import { options } from "./options";
import type { CopnnOutputs } from "./outputs";
import { effectsOf, forecast } from "./predict";
import { readCopnn } from "./read";
import { simulatorFor } from "./simulator";
import { choiceTask, solveCopnn } from "./solve";

/**
 * A mixed model with a neural or linear mean, whose errors need not be normal: a Gaussian copula carries the
 * correlation of groups, subjects and places (Simchoni and Rosset 2025).
 *
 * @throws InputError for random effects that cannot be estimated, or fewer than ten rows.
 * @example copnn(rows, { formula: "reaction ~ days + (days | subject)", hidden: [0] }).coefficients
 */
export const copnn = defineEstimator({
  id: "copnn",
  title: "Copula mixed network",
  summary:
    "Regression for rows that are correlated by group, subject or place, with a neural or linear mean and errors that may be skewed or heavy-tailed, or a binary response. " +
    "It gives variance components, random effects, and predictive distributions that borrow from correlated rows. " +
    "With no hidden layer it is a mixed model with standard errors.",
  citation: "Simchoni, G. and Rosset, S. (2025). Flexible copula-based mixed models in deep learning. AISTATS.",
  options,
  outputs: declareOutputs<CopnnOutputs>(),
  tasks: [memberTask, choiceTask],
  example: {
    description: "Reaction times of 18 subjects over days without enough sleep",
    data: bundledData("sleepstudy.csv", "Belenky et al. (2003)", () => import("../data/sleepstudy.csv?raw")),
    options: { formula: "reaction ~ days + (days | subject)", hidden: [0], marginal: "cv" },
  },
  simulator: simulatorFor((): Predictor => copnn),

  *fit(table, options, context) {
    const data = readCopnn(table, options, context);
    const fitted = yield* solveCopnn(data.problem, data.x, data.settings, context.random);
    const model = modelOf(data, fitted);
    const effects = effectsOf(model);
    const convergence = checkCopnn(model, effects, fitted, context);
    return { ...copnnFindings(data, fitted, model, effects, options), convergence };
  },

  predictOptions,
  predict: (fit, table, asked) => predictForecast(fit, forecast(fit.model, table, []), asked),
  score: (fit, table) => scoreForecast(fit, forecast(fit.model, table, fit.model.responses)),
});
