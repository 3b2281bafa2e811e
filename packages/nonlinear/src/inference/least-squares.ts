import type { SquaresFit } from "@estimand/optim";
import type { Residuals } from "../model/residuals";
import type { Problem } from "../solve/diagnosis";
import { expectedInverse, freeCount, times, type Estimation } from "./estimation";
import { rowScores, type ScoreVariance } from "./sandwich";

/** Inference for a sum of squares whose terms, after any weighting or whitening, are those of `residuals`. */
export function leastSquaresEstimation(
  problem: Problem,
  residuals: Residuals,
  fit: SquaresFit,
  variance?: ScoreVariance,
): Estimation {
  const df = residuals.n * residuals.equations - freeCount(problem);
  const dispersion = fit.at.value / df;
  const local: Estimation["local"] = (theta, at) => {
    const inverse = expectedInverse(theta, at, problem.constraints);
    return (
      inverse && {
        inverse,
        covariance: variance?.isSandwich
          ? variance.sandwich(rowScores(residuals, theta), inverse)
          : times(inverse, dispersion),
      }
    );
  };
  return {
    ...problem,
    fit,
    local,
    ...(variance?.isSandwich ? { dispersion: NaN, df: Infinity } : { dispersion, df, isRegression: true }),
  };
}
