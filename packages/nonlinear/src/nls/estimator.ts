import { declareOutputs, defineEstimator } from "@estimand/registry";
import { treatment } from "../data/datasets";
import { infer } from "../engine/inference/infer";
import { GALLANT } from "../engine/regression/gallant";
import { checkCurvature, checkSolution } from "./checks";
import { nlsFindings } from "./findings";
import { meanOption, nlsOptions } from "./options";
import type { NlsOutputs } from "./outputs";
import { predictNls, scoreNls } from "./predict";
import { readNls } from "./read";
import { simulator } from "./simulator";
import { solveNls } from "./solve";

/**
 * Nonlinear regression. Every name in the formula that is not a column or `pi` is a parameter.
 *
 * @throws InputError for too few rows, or a model undefined at the start.
 * @throws FitError where the parameters are not identified, or no finite optimum exists.
 * @example nls(rows, { formula: "demand ~ a * (1 - exp(-b * time))", derived: "halfLife = log(2) / b" }).coefficients
 */
export const nls = defineEstimator({
  id: "nls",
  title: "Nonlinear regression",
  summary:
    "Fits a curve written as a formula by least squares, with or without starting values. Tests any restriction on its parameters, " +
    "gives profile intervals for any function of them, and has remedies for unequal variances, autocorrelation and outliers.",
  citation: GALLANT,
  options: nlsOptions,
  outputs: declareOutputs<NlsOutputs>(),
  example: {
    description: "A treatment effect with an exponential effect of age, and a test of the slope at age 1",
    data: treatment,
    options: {
      formula: "y ~ t1 * x1 + t2 * x2 + t4 * exp(t3 * x3)",
      hypothesis: "t3 * t4 * exp(t3) = 0.2",
      derived: "slope = t3 * t4 * exp(t3)",
    },
  },
  simulator,

  fit(table, options, context) {
    const data = readNls(table, options, context);
    const solution = solveNls(data);
    checkSolution(solution, context);
    const byDefault = solution.isSmall && solution.estimation.isRegression ? "profile" : "wald";
    const inference = infer(solution.estimation, data.model, options, context, { byDefault, waldDf: solution.df });
    if ((options.interval ?? byDefault) === "wald") checkCurvature(solution, context);
    return nlsFindings(data, solution, inference, options);
  },

  predictOptions: { mean: meanOption },
  predict: (fit, table, asked) =>
    predictNls(fit.model, { ...fit.options, mean: asked.mean ?? fit.options.mean }, table),
  score: (fit, table) => scoreNls(fit.model, fit.options, table),
});
