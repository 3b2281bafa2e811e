import { indexRange, takeRows, type Matrix } from "@estimand/core-linalg";
import { InputError, namesIn } from "@estimand/formula";
import { chiSquaredTest, FitError, type FitContext, type Row, type Test } from "@estimand/registry";
import { freeCount, type Estimation } from "../inference/estimation";
import { fPower, noncentralities, powerRows } from "../inference/power";
import { expectTestable, fitUnder, RESTRICTED_SCORE, testHypothesis, upperTail, waldForm } from "../inference/tests";
import type { Equations } from "../model/equations";
import type { HypothesisOptions } from "../model/options";
import { parseRestrictions, readHypothesis } from "../model/quantities";
import type { Functions } from "../solve/restrictions";
import { decorrelated } from "./covariance";
import { covarianceNames, jointEstimation } from "./covariance-test";
import type { Plan } from "./fit";
import type { System } from "./instrumental";
import { usesInstruments } from "./options";

export function mentionsCovariance({ hypothesis }: HypothesisOptions, { equations, parameters }: Equations): boolean {
  const entries = covarianceNames(equations.length).filter((name) => !parameters.includes(name));
  return (
    hypothesis !== undefined &&
    parseRestrictions(hypothesis, "hypothesis")
      .flatMap(namesIn)
      .some((name) => entries.includes(name))
  );
}

/** Tests a hypothesis on the errors' covariance, and perhaps on the parameters too, at the maximum likelihood fit. */
export function testCovariance(
  system: System,
  { method }: Plan,
  theta: Float64Array,
  model: Equations,
  options: HypothesisOptions,
  context: FitContext,
): { tests: Test[]; restricted: Row[] } {
  if (method !== "sur" && method !== "ml")
    throw new InputError("bad-option", "Tests on the errors' covariance need the method sur or ml.", "method");
  const joint = jointEstimation(system, theta);
  const covariance = joint.fit.converged ? joint.local(joint.fit.x, joint.fit.at)?.covariance : undefined;
  if (!covariance)
    throw new FitError("not-converged", "The likelihood has no sound maximum at which to test the errors' covariance.");
  const hypothesis = readHypothesis(options, { ...model, parameters: [...joint.names] }, joint.fit.x) as Functions;
  const { tests, restricted } = testHypothesis(joint, covariance, hypothesis, context);
  return { tests, restricted: restricted ? joint.names.map((term, j) => ({ term, estimate: restricted.x[j] })) : [] };
}

/** Hansen's J, or Sargan's statistic; none where the weights are not efficient or the moments are no more than needed. */
export function overidentification(
  estimation: Estimation,
  { residuals }: System,
  { method, instruments }: Plan,
): Test[] {
  const df = residuals.equations * instruments.length - freeCount(estimation);
  if (!usesInstruments(method) || df === 0 || Number.isNaN(estimation.dispersion)) return [];
  return [chiSquaredTest("overidentification", estimation.fit.at.value / estimation.dispersion, df)];
}

/** An analysis of variance: the rise of the objective as each equation of the hypothesis joins those before it. */
export function sequentialTests(estimation: Estimation, hypothesis: Functions): Row[] {
  const { fit, dispersion, df } = estimation;
  if (Number.isNaN(dispersion))
    throw new InputError(
      "bad-option",
      "Sequential tests need a likelihood ratio, which this method and variance lack.",
      "sequential",
    );
  let before = fit.at.value;
  return Array.from(hypothesis(fit.x).values, (_, k) => {
    const firstFew: Functions = (theta) => {
      const { values, jacobian } = hypothesis(theta);
      return { values: values.subarray(0, k + 1), jacobian: takeRows(jacobian, indexRange(k + 1)) };
    };
    const restricted = fitUnder(estimation, firstFew);
    const objective = restricted?.converged ? restricted.at.value : NaN;
    const statistic = Math.max(0, objective - before) / dispersion;
    before = objective;
    return { restriction: k + 1, objective, statistic, pValue: upperTail(statistic, 1, df) };
  });
}

/** By the whitened regression where there is one; otherwise the local power that the three tests share, from the estimated covariance. */
export function systemPower(
  estimation: Estimation,
  system: System,
  { method }: Plan,
  lower: Matrix,
  covariance: Matrix,
  truth: Float64Array,
  hypothesis: Functions,
  level: number,
): Row[] {
  const { values, jacobian } = hypothesis(truth);
  if ((method === "sur" || method === "ml") && !system.variance.isSandwich) {
    const rows = powerRows(
      noncentralities(decorrelated(system.residuals, lower), system, truth, hypothesis),
      values.length,
      estimation.df,
      level,
    );
    const scoreTest = method === "sur" ? RESTRICTED_SCORE : "score";
    return [rows[0], rows[1], { ...rows.find(({ test }) => test === scoreTest), test: "score" }];
  }
  expectTestable(hypothesis, truth, system.constraints);
  const noncentrality = waldForm(values, jacobian, covariance);
  return [{ test: "Wald", noncentrality, power: fPower(values.length, Infinity, level, noncentrality) }];
}
