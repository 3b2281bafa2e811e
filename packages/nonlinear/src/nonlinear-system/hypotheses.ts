import { indexRange, type Matrix } from "@estimand/core-linalg";
import { namesIn } from "@estimand/formula";
import { waldForm } from "@estimand/modelling";
import { replicates, type FitContext, type Test, type Work } from "@estimand/registry";
import { covarianceRows } from "../engine/inference/covariance";
import { soundCovariance, type Estimation } from "../engine/inference/estimation";
import { estimateRows, infer, type EstimateRow, type Inference } from "../engine/inference/infer";
import { summariseVerdicts } from "../engine/inference/monte-carlo";
import { fPower, noncentralities, powerRows } from "../engine/inference/power";
import { expectTestable, fitUnder, testHypothesis, upperTail } from "../engine/inference/tests";
import type { Equations } from "../engine/model/equations";
import { expectKnownParameters, valuesByParameter } from "../engine/model/names";
import { badOption, type HypothesisOptions } from "../engine/model/options";
import { parseRestrictions, readHypothesis } from "../engine/model/quantities";
import { residualColumns } from "../engine/model/residuals";
import { someOf, type Functions } from "../engine/solve/restrictions";
import { covarianceOf, decorrelated, expectFullRank } from "../engine/systems/covariance";
import { overidentification } from "../engine/systems/instrumental";
import { checkStrength } from "./checks";
import { covarianceNames, jointEstimation, structureHypothesis } from "./covariance-test";
import { firstStage } from "./first-stage";
import { usesInstruments, type SystemOptions } from "./options";
import type { SystemOutputs } from "./outputs";
import { equationLabels } from "./predict";
import type { Prepared } from "./read";
import { simulateSystem } from "./simulation";
import type { PlannedSystem } from "./solve";

type Tables = SystemOutputs["tables"];

/** A fitted system, with the inference on its parameters. */
export interface FittedSystem {
  system: PlannedSystem;
  estimation: Estimation;
  inference: Inference;
  /** The hypothesis names entries of the errors' covariance, and so is not among the inference's tests. */
  isOnCovariance: boolean;
  /** Of each equation, and their covariance. */
  errors: Float64Array[];
  sigma: Matrix;
  tests: Test[];
  tables: Tables;
}

function mentionsCovariance({ hypothesis }: HypothesisOptions, { equations, parameters }: Equations): boolean {
  if (hypothesis === undefined) return false;
  const named = parseRestrictions(hypothesis, "hypothesis").flatMap(namesIn);
  return covarianceNames(equations.length).some((name) => named.includes(name) && !parameters.includes(name));
}

/** Tests a hypothesis on the errors' covariance, and perhaps on the parameters too, at the maximum likelihood fit. */
function testCovariance(
  { system, estimation }: FittedSystem,
  model: Equations,
  options: HypothesisOptions,
  context: FitContext,
): { tests: Test[]; restricted: EstimateRow[] } {
  if (system.method !== "sur" && system.method !== "ml")
    throw badOption("method", "Tests on the errors' covariance need the method sur or ml.");
  const joint = jointEstimation(system, estimation.fit.x);
  const covariance = soundCovariance(
    joint,
    "The likelihood has no sound maximum at which to test the errors' covariance.",
  );
  const hypothesis = readHypothesis(options, { ...model, parameters: [...joint.names] }, joint.fit.x) as Functions;
  const { tests, restricted } = testHypothesis(joint, covariance, hypothesis, context);
  return { tests, restricted: restricted ? estimateRows(joint.names, restricted) : [] };
}

/** Inference on the parameters, then on the instruments, then on the errors' covariance. */
export function inferSystem(
  system: PlannedSystem,
  estimation: Estimation,
  model: Equations,
  options: SystemOptions,
  context: FitContext,
): FittedSystem {
  const isOnCovariance = mentionsCovariance(options, model);
  const onParameters = isOnCovariance ? { ...options, hypothesis: undefined, auxiliary: undefined } : options;
  const inference = infer(estimation, model, onParameters, context);
  const errors = residualColumns(system.residuals, estimation.fit.x);
  const sigma = covarianceOf(errors);
  const labels = equationLabels(model);
  const tests = [...inference.tests];
  const tables: Tables = { ...inference.tables, errorCovariance: covarianceRows(labels, sigma) };
  const fitted = { system, estimation, inference, isOnCovariance, errors, sigma, tests, tables };
  if (usesInstruments(system.method)) {
    tests.push(...overidentification(estimation, system));
    const rows = firstStage(system, estimation.fit.x, labels);
    tables.firstStage = rows;
    checkStrength(rows, context);
  }
  if (isOnCovariance) {
    const found = testCovariance(fitted, model, options, context);
    tests.push(...found.tests);
    tables.restricted = found.restricted;
  }
  if (options.covarianceTest) {
    if (labels.length < 2)
      throw badOption("covarianceTest", "A test of the errors' covariance needs two equations or more.");
    const hypothesis = structureHypothesis(options.covarianceTest, labels.length);
    const found = testCovariance(fitted, model, { hypothesis }, context);
    tests.push(...found.tests.map((test) => ({ ...test, name: `covariance: ${test.name}` })));
    tables.restrictedCovariance = found.restricted.slice(system.names.length);
  }
  return fitted;
}

/** An analysis of variance: the rise of the objective as each equation of the hypothesis joins those before it. */
function sequentialTests(estimation: Estimation, hypothesis: Functions): Tables["sequential"] {
  const { fit, dispersion, df } = estimation;
  if (Number.isNaN(dispersion))
    throw badOption("sequential", "Sequential tests need a likelihood ratio, which this method and variance lack.");
  let before = fit.at.value;
  return Array.from(hypothesis(fit.x).values, (_, k) => {
    const restricted = fitUnder(estimation, someOf(hypothesis, indexRange(k + 1)));
    const objective = restricted?.converged ? restricted.at.value : NaN;
    const statistic = Math.max(0, objective - before) / dispersion;
    before = objective;
    return { restriction: k + 1, objective, statistic, pValue: upperTail(statistic, 1, df) };
  });
}

/** By the whitened regression where there is one; otherwise the local power that the three tests share, from the estimated covariance. */
function systemPower(fitted: FittedSystem, truth: Float64Array, hypothesis: Functions, level: number): Tables["power"] {
  const { system, estimation, inference, sigma } = fitted;
  const { values, jacobian } = hypothesis(truth);
  if ((system.method === "sur" || system.method === "ml") && !system.variance.isSandwich) {
    const whitened = { ...system, residuals: decorrelated(system.residuals, expectFullRank(sigma)) };
    const found = noncentralities(whitened, truth, hypothesis);
    const [wald, ratio, plainScore, restrictedScore] = powerRows(found, values.length, estimation.df, level);
    return [wald, ratio, { ...(system.method === "sur" ? restrictedScore : plainScore), test: "score" }];
  }
  expectTestable(hypothesis, truth, system.constraints);
  const noncentrality = waldForm(values, inference.covariance, jacobian);
  return [{ test: "Wald", noncentrality, power: fPower(values.length, Infinity, level, noncentrality) }];
}

/** The tables that look further into a hypothesis on the parameters: its sequential tests, power and simulations. */
export function* studyHypothesis(
  prepared: Prepared,
  fitted: FittedSystem,
  options: SystemOptions,
): Work<Partial<Tables>> {
  if (!options.sequential && !options.truth && options.simulations === 0) return {};
  const { estimation } = fitted;
  const { fit, names } = estimation;
  const hypothesis = !fitted.isOnCovariance && readHypothesis(options, prepared.model, fit.x);
  if (!hypothesis)
    throw badOption("hypothesis", "Power, simulations and sequential tests take a hypothesis on the parameters alone.");
  const sequential = options.sequential && { sequential: sequentialTests(estimation, hypothesis) };
  expectKnownParameters("truth", options.truth, names);
  const truth = valuesByParameter(options.truth, names, fit.x);
  const lower = expectFullRank(fitted.sigma);
  const power = options.truth && { power: systemPower(fitted, truth, hypothesis, options.level) };
  const { values } = yield* replicates(simulateSystem, { prepared, options, truth, lower }, options.simulations);
  return { ...sequential, ...power, ...summariseVerdicts(values, names) };
}
