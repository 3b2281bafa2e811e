import { indexRange, take } from "@estimand/core-linalg";
import { minimiseSquares } from "@estimand/optim";
import { defineTask } from "@estimand/registry";
import { leastSquaresEstimation } from "../engine/inference/estimation";
import { judgeFit } from "../engine/inference/monte-carlo";
import {
  fPower,
  likelihoodRatioPower,
  noncentralities,
  powerRows,
  undefinedAtTruth,
  type PowerRow,
} from "../engine/inference/power";
import { compileMeans, type Equations } from "../engine/model/equations";
import type { HypothesisOptions } from "../engine/model/options";
import { readHypothesis } from "../engine/model/quantities";
import {
  formulaResiduals,
  offsetBy,
  residualColumns,
  scaledRows,
  squaresObjective,
  takeEach,
  type Residuals,
} from "../engine/model/residuals";
import type { Functions } from "../engine/solve/restrictions";

export const MOST_ROWS = 10_000_000;

/** A planned experiment, as plain data. */
export interface Plan extends HypothesisOptions {
  model: Equations;
  inputs: Float64Array[];
  /** For each row, the reciprocal of its errors' standard deviation. */
  factors: Float64Array;
  /** How many times each row is run. */
  copies: number;
  truth: Float64Array;
  level: number;
}

export interface Power {
  /** Of each test, as planned. */
  rows: PowerRow[];
  /** The fewest copies of the design that leave a degree of freedom, and that reach the target. */
  least: number;
  needed: number;
  isNull: boolean;
  likelihoodRatioAt(copies: number): number;
  waldAt(copies: number): number;
}

/** The means, in units of each row's standard deviation. */
function plannedMeans({ model, inputs, factors }: Plan): Residuals {
  return scaledRows(formulaResiduals(compileMeans(model), inputs, factors.length), factors);
}

/** The fewest copies of the design at which `powerOf` reaches the target; Infinity where none within the limit does. */
function fewestCopies(powerOf: (copies: number) => number, target: number, least: number, most: number): number {
  let high = least;
  while (powerOf(high) < target) if ((high *= 2) > most) return Infinity;
  let low = Math.max(least - 1, Math.floor(high / 2));
  while (high - low > 1) {
    const middle = Math.floor((low + high) / 2);
    if (powerOf(middle) < target) low = middle;
    else high = middle;
  }
  return high;
}

export function solvePower(plan: Plan, target: number): Power {
  const { model, truth, level, copies } = plan;
  const rowCount = plan.factors.length;
  const hypothesis = readHypothesis(plan, model, truth) as Functions;
  const q = hypothesis(truth).values.length;
  const problem = { residuals: plannedMeans(plan), names: model.parameters, options: {} };
  const { wald, numerator, denominator } = noncentralities(problem, truth, hypothesis);
  const dfAt = (runs: number): number => runs * rowCount - truth.length;
  const likelihoodRatioAt = (runs: number): number =>
    likelihoodRatioPower(q, dfAt(runs), runs * numerator, runs * denominator, level);
  const planned = { wald: copies * wald, numerator: copies * numerator, denominator: copies * denominator };
  const least = Math.floor(truth.length / rowCount) + 1;
  return {
    rows: powerRows(planned, q, dfAt(copies), level),
    least,
    needed: numerator > 0 ? fewestCopies(likelihoodRatioAt, target, least, MOST_ROWS / rowCount) : Infinity,
    isNull: numerator === 0,
    likelihoodRatioAt,
    waldAt: (runs) => fPower(q, dfAt(runs), level, runs * wald),
  };
}

export const simulateExperiment = defineTask("simulation", (plan: Plan) => {
  const { model, truth, level, inputs, factors } = plan;
  const rows = indexRange(plan.copies * factors.length).map((i) => i % factors.length);
  const means = plannedMeans({ ...plan, inputs: takeEach(inputs, rows), factors: take(factors, rows) });
  const [signal] = residualColumns(means, truth);
  const hypothesis = readHypothesis(plan, model, truth) as Functions;
  return (_, random) => {
    const residuals = offsetBy(means, [signal.map((value) => value + random.normal())]);
    const fit = minimiseSquares(squaresObjective(residuals), truth);
    if (!fit) throw undefinedAtTruth();
    const estimation = leastSquaresEstimation({ residuals, names: model.parameters, options: {} }, fit);
    return judgeFit(estimation, truth, hypothesis, level);
  };
});
