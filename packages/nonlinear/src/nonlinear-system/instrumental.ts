import { fromColumns, multiply, solveLower, solveLowerTransposed, transpose, type Matrix } from "@estimand/core-linalg";
import { minimiseSquares, type SquaresFit, type SquaresObjective } from "@estimand/optim";
import { FitError } from "@estimand/registry";
import { expectedInverse, propagate, type Estimation } from "../inference/estimation";
import type { ScoreVariance } from "../inference/sandwich";
import { residualColumns, type Residuals } from "../model/residuals";
import type { Problem } from "../solve/diagnosis";
import { refit } from "../solve/solve";
import { covarianceOf, expectFullRank, oneEquation } from "./covariance";
import { homoscedasticVariance, momentObjective, momentSums, rowMoments, weightFactor } from "./moments";

const MOST_ROUNDS = 500;

export interface System extends Omit<Problem, "objective"> {
  residuals: Residuals;
  variance: ScoreVariance;
  /** The first weights come from a fit of each equation alone. */
  separate: boolean;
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

/** From the two-stage fit `first`. The weights of 3SLS assume homoscedastic errors, and those of GMM follow the variance. */
export function fitMoments(
  system: System,
  instruments: readonly Float64Array[],
  first: SquaresFit,
  method: "2sls" | "3sls" | "gmm",
  iterate: boolean,
): Estimation {
  const { residuals, variance, constraints } = system;
  const varianceOf = (errors: Float64Array[], robust: boolean): Matrix =>
    robust
      ? variance.of(rowMoments(errors, instruments))
      : homoscedasticVariance(covarianceOf(errors), instruments.length);
  let [fit, objective] = [first, momentObjective(residuals, instruments)];
  let lower: Matrix | undefined;
  for (let round = 1; method !== "2sls"; round++) {
    const errors =
      round === 1
        ? firstErrors(system, first.x, (one) => momentObjective(one, instruments))
        : residualColumns(residuals, fit.x);
    expectFullRank(covarianceOf(errors));
    lower = weightFactor(varianceOf(errors, method === "gmm" && variance.isSandwich));
    objective = momentObjective(residuals, instruments, lower);
    fit = refit({ ...system, objective }, fit.x);
    if (!iterate || (round > 1 && fit.trace[0] - fit.at.value < 1e-13 * (1 + fit.at.value))) break;
    if (round === MOST_ROUNDS)
      throw new FitError(
        "not-converged",
        `The weights did not settle in ${MOST_ROUNDS} rounds. Use the two-step estimate.`,
      );
  }

  const isEfficient = method === "gmm" || (method === "3sls" && !variance.isSandwich);
  const local: Estimation["local"] = (theta, at) => {
    const inverse = expectedInverse(theta, at, constraints);
    if (!inverse || isEfficient) return inverse && { inverse, covariance: inverse };
    const slopes = momentSums(residuals, instruments, theta).columns.slice(0, -1);
    if (lower) for (const column of slopes) solveLowerTransposed(lower, solveLower(lower, column));
    const influence = multiply(inverse, transpose(fromColumns(slopes)));
    return {
      inverse,
      covariance: propagate(influence, varianceOf(residualColumns(residuals, theta), variance.isSandwich)),
    };
  };
  const isOneRegression = residuals.equations === 1 && !variance.isSandwich;
  const dispersion = isEfficient ? 1 : isOneRegression ? covarianceOf(residualColumns(residuals, fit.x)).data[0] : NaN;
  const underNull: Estimation["underNull"] = (restrictions, from) => {
    const restricted = { ...system, constraints: restrictions, separate: false };
    const refitted = fitMoments(
      restricted,
      instruments,
      refit({ ...restricted, objective: momentObjective(residuals, instruments) }, from),
      method,
      iterate,
    );
    const unrestricted: Estimation["local"] = (theta, at) => {
      const inverse = expectedInverse(theta, at, constraints);
      return inverse && { inverse, covariance: inverse };
    };
    return { ...refitted, local: unrestricted };
  };
  return {
    ...system,
    objective,
    fit: { ...fit, converged: fit.converged && first.converged },
    local,
    dispersion,
    df: Infinity,
    ...(isEfficient && { underNull }),
  };
}
