import {
  addScaled,
  argsort,
  crossProduct,
  fromRows,
  inverseOrNaN,
  matrix,
  multiply,
  multiplyTransposed,
  sandwich,
  take,
  takeRows,
  toArray,
  toRows,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import { breslowProblem, solveCox, type CoxSolution } from "../engine/cox/solve";
import { sideBySide } from "../engine/regression/side-by-side";
import { baselineHazards, type Baseline } from "../engine/risk-sets/baseline";
import { relativeRisks, visitTerms } from "../engine/risk-sets/partial-likelihood";
import { scoreResiduals } from "../engine/risk-sets/residuals";
import type { FollowUp } from "../engine/risk-sets/risk-sets";
import { accumulate } from "../engine/risk-sets/sweep";
import type { CensoringFit, Indicators } from "./censoring";

export type AssistedVariance = "paper" | "model" | "robust";

/** Its `variance` is Σ chance² / (risk sum)². */
export interface AssistedBaseline extends Baseline {
  /** The covariance of the baseline's own error with the slopes', p values for each time. */
  coupling: number[];
  /** The baseline's derivative in the censoring model's parameters, k values for each time. */
  sensitivity: number[];
}

/** Every row is an event with the weight of its chance, and counts in full in the risk sets (Mondal 2014, 2.4-2.6). */
export function solveAssisted({ time, order }: FollowUp, x: Matrix, chance: Float64Array): CoxSolution {
  const problem = breslowProblem({ time, order, status: new Uint8Array(time.length).fill(1) }, x);
  // The engine tells an event by its positive weight, so none may underflow.
  return solveCox({ ...problem, eventWeights: take(chance, order).map((weight) => Math.max(weight, 1e-200)) });
}

/** Ordinary Cox regression on the rows whose status is known. */
export function solveOrdinary(allTimes: Float64Array, x: Matrix, { rows, status }: Indicators): CoxSolution {
  const time = take(allTimes, rows);
  const followUp = { time, status: new Uint8Array(status), order: argsort(time) };
  return solveCox({ ...breslowProblem(followUp, takeRows(x, rows)), ties: "efron" });
}

export interface AssistedInference {
  covariance: Matrix;
  /** Of the slopes and the censoring model's parameters. */
  joint: Matrix;
  baseline: AssistedBaseline;
}

/** Each row's covariates less their mean at its time, and the running sums behind an `AssistedBaseline`. */
function runningSums(
  { problem, slopes }: CoxSolution,
  gradient: Matrix,
): Record<"residuals" | "own" | "coupling" | "sensitivity", Matrix> {
  const { sets, x, eventWeights: chance } = problem;
  const { rows: n, cols: p } = x;
  const k = gradient.cols;
  const { risk } = relativeRisks(problem, slopes);
  const residuals = matrix(n, p);
  const [own, coupling, sensitivity] = [1, p, k].map((width) => matrix(sets.eventTimes.length, width));
  visitTerms(problem, risk, (t, _, riskSum, mean) => {
    for (let i = sets.firstRow[t]; i < n && sets.exit[i] === t + 1; i++) {
      const weight = chance[i] ** 2 / riskSum;
      own.data[t] += weight / riskSum;
      for (let j = 0; j < p; j++)
        coupling.data[t * p + j] += weight * (residuals.data[i * p + j] = x.data[i * p + j] - mean[j]);
      for (let j = 0; j < k; j++) sensitivity.data[t * k + j] += gradient.data[i * k + j] / riskSum;
    }
  });
  for (const { data, cols } of [own, coupling, sensitivity]) accumulate(sets, data, cols);
  return { residuals, own, coupling, sensitivity };
}

/** The variance of the score, where each row's residual in the censoring model adds its row of `carried`. */
function robustMeat(
  { problem, slopes }: CoxSolution,
  chance: Float64Array,
  { rows, status }: Indicators,
  carried: Matrix,
): Matrix {
  const residualOf = new Float64Array(chance.length);
  rows.forEach((i, seen) => {
    // A chance that has rounded to its own status has no residual, and no gradient either.
    if (chance[i] !== status[seen]) residualOf[i] = status[seen] ? 1 / chance[i] : -1 / (1 - chance[i]);
  });
  const scores = scoreResiduals(problem, slopes);
  const p = scores.cols;
  for (let i = 0; i < scores.rows; i++)
    for (let at = i * p; at < (i + 1) * p; at++)
      scores.data[at] += residualOf[problem.sets.order[i]] * carried.data[at];
  return crossProduct(scores);
}

/**
 * The slopes' covariance in the form asked for (Mondal 2014, A.12), and the baseline with the joint covariance of the
 * slopes and the censoring model's parameters, which always uses the Hessian (B.5-B.9).
 */
export function inferAssisted(
  solution: CoxSolution,
  censoring: CensoringFit,
  indicators: Indicators,
  variance: AssistedVariance,
): AssistedInference {
  const { problem, slopes, covariance: inverseHessian } = solution;
  const chance = problem.eventWeights;
  const gradient = takeRows(censoring.gradient, problem.sets.order);
  const { residuals, own, coupling, sensitivity } = runningSums(solution, gradient);
  const scoreSlope = multiplyTransposed(residuals, gradient);
  const scoreWithCensoring = multiply(scoreSlope, censoring.covariance);
  const squaredChance = chance.map((weight) => weight * weight);
  const meat = crossProduct(residuals, squaredChance);
  addScaled(meat.data, 1, multiply(scoreWithCensoring, transpose(scoreSlope)).data);
  const baseline = {
    ...baselineHazards(problem, slopes)[0],
    variance: toArray(own.data),
    coupling: toArray(multiply(coupling, inverseHessian).data),
    sensitivity: toArray(sensitivity.data),
  };
  const covariance = sandwich(inverseHessian, meat);
  const joint = symmetricBlocks(covariance, multiply(inverseHessian, scoreWithCensoring), censoring.covariance);
  if (variance === "model" || slopes.length === 0) return { covariance, joint, baseline };
  if (variance === "paper")
    return { covariance: sandwich(inverseOrNaN(crossProduct(residuals, chance)), meat), joint, baseline };
  const robust = robustMeat(solution, censoring.chance, indicators, multiply(gradient, transpose(scoreWithCensoring)));
  return { covariance: sandwich(inverseHessian, robust), joint, baseline };
}

function symmetricBlocks(first: Matrix, between: Matrix, second: Matrix): Matrix {
  return fromRows([...toRows(sideBySide(first, between)), ...toRows(sideBySide(transpose(between), second))]);
}
