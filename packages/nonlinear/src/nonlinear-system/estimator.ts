import { take, toArray, toRows } from "@estimand/core-linalg";
import { InputError, type Frame } from "@estimand/formula";
import { defineEstimator, drawnIndices, replicates, type Plot, type Row } from "@estimand/registry";
import { klein } from "../data/datasets";
import { freeCount } from "../inference/estimation";
import { covarianceRows, infer, INFERENCE_TABLES } from "../inference/infer";
import { SIMULATION_TABLES, summariseVerdicts } from "../inference/monte-carlo";
import { sidesOf, type Equations } from "../model/equations";
import { expectKnownParameters, valuesByParameter } from "../model/names";
import { readHypothesis } from "../model/quantities";
import { residualColumns } from "../model/residuals";
import { readStart, reportSolution, warnOfGaps } from "../model/setup";
import { GALLANT } from "../nls/estimator";
import { residualPlot } from "../nls/plots";
import { covarianceOf, expectFullRank } from "./covariance";
import { structureHypothesis } from "./covariance-test";
import { firstStage } from "./first-stage";
import { fitSystem } from "./fit";
import { mentionsCovariance, overidentification, sequentialTests, systemPower, testCovariance } from "./hypotheses";
import { logLikelihood } from "./likelihood";
import { openSystem } from "./open";
import { METHOD_NAMES, systemOptions, usesInstruments } from "./options";
import { equationLabels, hasResponse, predictSystem, type SystemModel } from "./predict";
import { prepareSystem } from "./prepare";
import { simulateSystem } from "./simulation";
import { simulator } from "./simulator";

const MOST_PLOTS = 8;

/** Against the fitted value where an equation has a response, and otherwise by row. */
function residualPlots(model: Equations, frame: Frame, errors: Float64Array[]): Plot[] {
  const [drawn, isPlain, sides] = [drawnIndices(frame.n), hasResponse(model), sidesOf(model)];
  return equationLabels(model)
    .slice(0, MOST_PLOTS)
    .map((label, m) => {
      const gaps = take(errors[m], drawn);
      const x = isPlain[m]
        ? take(frame.numbers(sides[m].left), drawn).map((y, i) => y + gaps[i])
        : take(frame.rows, drawn).map((row) => row + 1);
      return residualPlot(
        `residuals-${m + 1}`,
        `Residuals of ${label}`,
        isPlain[m] ? "Fitted value" : "Row",
        x,
        gaps.map((gap) => -gap),
      );
    });
}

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
    const { prepared, structure, frame } = prepareSystem(table, options, context);
    const { model, method, instruments, n } = prepared;
    const names = model.parameters;
    const { start, bounds } = readStart(names, options, frame, context);
    const { system, plan } = openSystem(prepared, structure, options, bounds);
    const { residuals, variance } = system;
    if (variance.kind === "hac") warnOfGaps(frame, context);
    if (usesInstruments(method) && instruments.length * (method === "gmm" ? residuals.equations : 1) > n / 3)
      context.warn(
        "many-instruments",
        `${instruments.length} instruments are many for ${n} rows, which biases the estimates towards least squares.`,
      );
    const estimation = fitSystem(system, plan, start);
    const { fit } = estimation;
    reportSolution(fit, context);

    const isOnCovariance = mentionsCovariance(options, model);
    const onParameters = isOnCovariance ? { ...options, hypothesis: undefined, auxiliary: undefined } : options;
    const inference = infer(estimation, model, onParameters, context);
    const tests = [...inference.tests, ...overidentification(estimation, system, plan)];
    const errors = residualColumns(residuals, fit.x);
    const [sigma, labels] = [covarianceOf(errors), equationLabels(model)];
    const tables: Record<string, Row[]> = { ...inference.tables, errorCovariance: covarianceRows(labels, sigma) };
    if (usesInstruments(method)) tables.firstStage = firstStage(residuals, fit.x, instruments, names, labels, context);
    if (isOnCovariance) {
      const found = testCovariance(system, plan, fit.x, model, options, context);
      tests.push(...found.tests);
      tables.restricted = found.restricted;
    }
    if (options.covarianceTest) {
      if (labels.length < 2)
        throw new InputError(
          "bad-option",
          "A test of the errors' covariance needs two equations or more.",
          "covarianceTest",
        );
      const found = testCovariance(
        system,
        plan,
        fit.x,
        model,
        { hypothesis: structureHypothesis(options.covarianceTest, labels.length) },
        context,
      );
      tests.push(...found.tests.map((test) => ({ ...test, name: `covariance: ${test.name}` })));
      tables.restrictedCovariance = found.restricted.slice(names.length);
    }

    if (options.sequential || options.truth || options.simulations > 0) {
      const hypothesis = readHypothesis(onParameters, model, fit.x);
      if (!hypothesis)
        throw new InputError(
          "bad-option",
          "Power, simulations and sequential tests take a hypothesis on the parameters alone.",
          "hypothesis",
        );
      if (options.sequential) tables.sequential = sequentialTests(estimation, hypothesis);
      expectKnownParameters("truth", options.truth, names);
      const truth = valuesByParameter(options.truth, names, NaN).map((value, j) =>
        Number.isNaN(value) ? fit.x[j] : value,
      );
      const lower = expectFullRank(sigma);
      if (options.truth)
        tables.power = systemPower(
          estimation,
          system,
          plan,
          lower,
          inference.covariance,
          truth,
          hypothesis,
          options.level,
        );
      const { values } = yield* replicates(
        simulateSystem,
        { prepared, options, bounds, truth, lower },
        options.simulations,
      );
      Object.assign(tables, summariseVerdicts(values, names));
    }

    const logLik = logLikelihood(fit.at.value, residuals);
    const estimated = freeCount(estimation) + (labels.length * (labels.length + 1)) / 2;
    const saved: SystemModel = {
      ...model,
      estimates: toArray(fit.x),
      covariance: toRows(inference.covariance),
      df: estimation.df,
      errorCovariance: toRows(sigma),
    };
    const withInstruments = usesInstruments(method)
      ? `, with the instruments ${options.instruments}${options.iterate ? " and iterated weights" : ""}`
      : "";
    return {
      n,
      dropped: frame.dropped,
      coefficients: inference.coefficients,
      statistics: {
        ...(method === "ml" || method === "fiml"
          ? { logLik, aic: 2 * (estimated - logLik) }
          : { objective: fit.at.value }),
        ...(method !== "ml" &&
          method !== "fiml" &&
          inference.restrictedValue !== undefined && { restrictedObjective: inference.restrictedValue }),
        equations: labels.length,
        ...(usesInstruments(method) && { instruments: instruments.length }),
        ...variance.statistics(),
      },
      tests,
      tables,
      plots: [...residualPlots(model, frame, errors), ...inference.plots],
      convergence: { converged: fit.converged, iterations: fit.iterations },
      display: {
        statistic: estimation.df === Infinity ? "z" : "t",
        preciseColumns: ["estimate"],
        tables: {
          ...INFERENCE_TABLES,
          ...SIMULATION_TABLES,
          errorCovariance: "Covariance of the errors",
          restrictedCovariance: "Covariance under the tested structure",
          firstStage: "First stage: how well the instruments predict each endogenous slope",
          sequential: "Sequential tests",
          power: "Power",
        },
        labels: {
          restrictedObjective: "... under the hypothesis",
          rSquared: "R²",
          partialRSquared: "Partial R²",
          f: "F",
        },
        methods: `The equations ${options.formula} were fitted by ${METHOD_NAMES[method]}${withInstruments}. Standard errors are ${variance.describe()}, and ${inference.intervals}.`,
      },
      model: saved,
    };
  },

  predict: (fit, table) => predictSystem(fit.model, table, fit.options.level),
});
