import {
  fromColumns,
  multiply,
  propagate,
  solveLower,
  solveLowerTransposed,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import { minimiseSquares, type SquaresFit, type SquaresObjective } from "@estimand/optim";
import { chiSquaredTest, FitError, type Test } from "@estimand/registry";
import { expectedInverse, freeCount, type Estimation } from "../inference/estimation";
import type { ScoreVariance } from "../inference/sandwich";
import { residualColumns, type Residuals } from "../model/residuals";
import { betterFit } from "../solve/restricted";
import {
  attempt,
  refit,
  solveRows,
  solveSquares,
  undefinedAtStart,
  type SquaresProblem,
  type Start,
} from "../solve/solve";
import { covarianceOf, errorCovariance, expectFullRank, oneEquation } from "./covariance";
import { homoscedasticVariance, momentObjective, momentSums, rowMoments, weightFactor } from "./moments";

const MOST_ROUNDS = 500;

export type MomentMethod = "2sls" | "3sls" | "gmm";

export interface System extends SquaresProblem {
  variance: ScoreVariance;
  /** Orthonormal. */
  instruments: readonly Float64Array[];
  /** The first weights come from a fit of each equation alone. */
  separate?: boolean;
  /** The weights are renewed until they settle. */
  iterate?: boolean;
  /** Some equation has no response, so least squares on it means little. */
  isImplicit: boolean;
}

/** Each equation's residuals at the joint estimate, or at its own where the first step is separate. */
export function firstErrors(
  { residuals, separate, options }: System,
  theta: Float64Array,
  objectiveOf: (one: Residuals) => SquaresObjective,
): Float64Array[] {
  if (!separate) return residualColumns(residuals, theta);
  return residuals.uses.map((_, m) => {
    const one = oneEquation(residuals, m);
    const fit = minimiseSquares(objectiveOf(one), theta, options);
    if (!fit?.converged)
      throw new FitError("not-converged", `Equation ${m + 1} has no minimum of its own. Use the joint first step.`);
    return residualColumns(one, fit.x)[0];
  });
}

/** The moment objective can have several minima, so it is entered both from the start and from the least-squares fit. */
function twoStageFit(system: System, start: Start): SquaresFit {
  const problem = { ...system, objective: momentObjective(system.residuals, system.instruments) };
  const isStarted = !start.values.some(Number.isNaN);
  if (isStarted && system.isImplicit) return solveRows(problem, start);
  if (isStarted && !problem.objective(start.values)) throw undefinedAtStart(system, start.values, start.place);
  const plain = attempt(() => solveSquares(system, start));
  const fromPlain = plain && attempt(() => solveRows(problem, { ...start, values: plain.x }));
  if (!fromPlain) return solveRows(problem, start);
  return betterFit(fromPlain, isStarted ? attempt(() => refit(problem, start.values)) : undefined) as SquaresFit;
}

function momentVariance({ variance, instruments }: System, errors: Float64Array[], isRobust: boolean): Matrix {
  if (isRobust) return variance.of(rowMoments(errors, instruments));
  return homoscedasticVariance(covarianceOf(errors), instruments.length);
}

/** The weights of 3SLS assume homoscedastic errors, and those of GMM follow the variance. */
function weightedFit(system: System, first: SquaresFit, method: MomentMethod): { fit: SquaresFit; lower?: Matrix } {
  if (method === "2sls") return { fit: first };
  const { residuals, instruments } = system;
  let fit = first;
  let errors = firstErrors(system, first.x, (one) => momentObjective(one, instruments));
  for (let round = 1; round <= MOST_ROUNDS; round++) {
    expectFullRank(covarianceOf(errors));
    const lower = weightFactor(momentVariance(system, errors, method === "gmm" && system.variance.isSandwich));
    fit = refit({ ...system, objective: momentObjective(residuals, instruments, lower) }, fit.x);
    const isSettled = round > 1 && fit.trace[0] - fit.at.value < 1e-13 * (1 + fit.at.value);
    if (!system.iterate || isSettled) return { fit, lower };
    errors = residualColumns(residuals, fit.x);
  }
  throw new FitError(
    "not-converged",
    `The weights did not settle in ${MOST_ROUNDS} rounds. Use the two-step estimate.`,
  );
}

/** From the two-stage fit `first`. */
function momentEstimation(system: System, first: SquaresFit, method: MomentMethod): Estimation {
  const { residuals, instruments, variance, constraints } = system;
  const { fit, lower } = weightedFit(system, first, method);
  const isEfficient = method === "gmm" || (method === "3sls" && !variance.isSandwich);
  const local: Estimation["local"] = (theta, at) => {
    const inverse = expectedInverse(theta, at, constraints);
    if (!inverse || isEfficient) return inverse && { inverse, covariance: inverse };
    const slopes = momentSums(residuals, instruments, theta).columns.slice(0, -1);
    if (lower) for (const column of slopes) solveLowerTransposed(lower, solveLower(lower, column));
    const influence = multiply(inverse, transpose(fromColumns(slopes)));
    const ofMoments = momentVariance(system, residualColumns(residuals, theta), variance.isSandwich);
    return { inverse, covariance: propagate(influence, ofMoments) };
  };
  const objective = momentObjective(residuals, instruments, lower);
  const converged = fit.converged && first.converged;
  const estimation = { ...system, objective, fit: { ...fit, converged }, local, df: Infinity };
  if (!isEfficient) {
    const isOneRegression = residuals.equations === 1 && !variance.isSandwich;
    return { ...estimation, dispersion: isOneRegression ? errorCovariance(residuals, fit.x).data[0] : NaN };
  }
  const underNull: Estimation["underNull"] = (restrictions, from) => {
    const restricted = { ...system, constraints: restrictions, separate: false };
    const twoStage = refit({ ...restricted, objective: momentObjective(residuals, instruments) }, from);
    return { ...momentEstimation(restricted, twoStage, method), local };
  };
  return { ...estimation, dispersion: 1, underNull };
}

export function fitMoments(system: System, method: MomentMethod, start: Start): Estimation {
  return momentEstimation(system, twoStageFit(system, start), method);
}

/** Hansen's J, or Sargan's statistic; none where the weights are not efficient or the moments are no more than needed. */
export function overidentification(estimation: Estimation, { residuals, instruments }: System): Test[] {
  const df = residuals.equations * instruments.length - freeCount(estimation);
  if (df === 0 || Number.isNaN(estimation.dispersion)) return [];
  return [chiSquaredTest("overidentification", estimation.fit.at.value / estimation.dispersion, df)];
}
