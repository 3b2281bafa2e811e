import { declareOutputs, defineEstimator } from "@estimand/registry";
import { klein } from "../data/datasets";
import { reportSolution } from "../engine/model/setup";
import { GALLANT } from "../engine/regression/gallant";
import { checkRows } from "./checks";
import { systemFindings } from "./findings";
import { inferSystem, studyHypothesis } from "./hypotheses";
import { systemOptions } from "./options";
import type { SystemOutputs } from "./outputs";
import { predictSystem } from "./predict";
import { openSystem, readSystem } from "./read";
import { simulateSystem } from "./simulation";
import { simulator } from "./simulator";
import { fitSystem } from "./solve";

/**
 * Systems of nonlinear equations, joined by `;`. A parameter that two equations name is one parameter, and an
 * implicit equation is written `0 ~ ...`.
 *
 * @throws InputError for too few rows or instruments.
 * @example nonlinearSystem(rows, { formula: "0 ~ beta * growth^alpha * gross - 1", method: "gmm", instruments: "~ lag(growth) + lag(gross)" })
 */
export const nonlinearSystem = defineEstimator({
  id: "nonlinear-system",
  title: "Systems of nonlinear equations",
  summary:
    "Fits several equations with shared parameters, correlated errors or endogenous variables, by SUR, maximum likelihood, two- or three-stage least squares, GMM or FIML. " +
    "Tests restrictions on the parameters and on the errors' covariance, and checks the instruments.",
  citation: GALLANT,
  options: systemOptions,
  outputs: declareOutputs<SystemOutputs>(),
  tasks: [simulateSystem],
  example: {
    description: "Klein's model of the US economy, by three-stage least squares",
    data: klein,
    options: {
      formula:
        "consump ~ a0 + a1 * corpProf + a2 * corpProfLag + a3 * wages; invest ~ b0 + b1 * corpProf + b2 * corpProfLag + b3 * capitalLag; privWage ~ c0 + c1 * gnp + c2 * gnpLag + c3 * trend",
      instruments: "~ govExp + taxes + govWage + trend + capitalLag + corpProfLag + gnpLag",
    },
  },
  simulator,

  *fit(table, options, context) {
    const { prepared, structure, frame, start } = readSystem(table, options, context);
    const system = openSystem(prepared, structure, options);
    checkRows(system, frame, context);
    const estimation = fitSystem(system, start);
    reportSolution(estimation.fit, context);
    const fitted = inferSystem(system, estimation, prepared.model, options, context);
    const tables = { ...fitted.tables, ...(yield* studyHypothesis(prepared, fitted, options)) };
    return systemFindings(prepared.model, frame, { ...fitted, tables }, options);
  },

  predict: (fit, table) => predictSystem(fit.model, table, fit.options.level),
});
