import { clusteredSquares, sandwich, type Clusters, type Matrix } from "@estimand/core-linalg";
import { chiSquaredForm, type Variance } from "@estimand/modelling";
import { chiSquaredTest, type Test } from "@estimand/registry";
import type { CoxSolution } from "../engine/cox/solve";
import { waldTests } from "../engine/regression/findings";
import { scoreResiduals } from "../engine/risk-sets/residuals";

export interface CoxInference {
  /** Of the standardised slopes; robust where that was chosen. */
  covariance: Matrix;
  /** That the slopes are all 0. */
  tests: Test[];
}

export function inferCox(solution: CoxSolution, variance: Variance, clusters?: Clusters): CoxInference {
  const { problem, slopes, atZero, logLik } = solution;
  const df = slopes.length;
  if (df === 0) return { covariance: solution.covariance, tests: [] };
  const isRobust = variance === "robust";
  const scoreVariance = (at: Float64Array): Matrix => clusteredSquares(scoreResiduals(problem, at), clusters);
  const covariance = isRobust ? sandwich(solution.covariance, scoreVariance(slopes)) : solution.covariance;
  const tests = [
    chiSquaredTest("likelihood ratio", 2 * (logLik - atZero.value), df),
    ...waldTests(slopes, covariance),
    chiSquaredTest("score", chiSquaredForm(atZero.information, atZero.gradient), df),
  ];
  if (!isRobust) return { covariance, tests };
  const robustScore = chiSquaredForm(scoreVariance(new Float64Array(df)), atZero.gradient);
  return { covariance, tests: [...tests, chiSquaredTest("robust score", robustScore, df)] };
}
