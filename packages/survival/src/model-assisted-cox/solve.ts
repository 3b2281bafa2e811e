import {
  addScaled,
  argsort,
  crossProduct,
  invertPositiveDefinite,
  matrix,
  multiply,
  multiplyTransposed,
  rowOf,
  sandwich,
  take,
  takeRows,
  toArray,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import { solveCox, type CoxSolution } from "../engine/cox/solve";
import { baselineHazards, type Baseline } from "../engine/risk-sets/baseline";
import { relativeRisks, visitTerms } from "../engine/risk-sets/partial-likelihood";
import { scoreResiduals } from "../engine/risk-sets/residuals";
import { buildRiskSets, eventWeightsOf, type FollowUp } from "../engine/risk-sets/risk-sets";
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
  const sets = buildRiskSets({ time, order, status: new Uint8Array(time.length).fill(1) });
  // The engine tells an event by its positive weight, so none may underflow.
  const eventWeights = take(chance, order).map((weight) => Math.max(weight, 1e-200));
  return solveCox({
    sets,
    x: takeRows(x, order),
    weights: new Float64Array(time.length).fill(1),
    eventWeights,
    ties: "breslow",
  });
}

/** Ordinary Cox regression on the rows whose status is known. */
export function solveOrdinary(allTimes: Float64Array, x: Matrix, { rows, status }: Indicators): CoxSolution {
  const time = take(allTimes, rows);
  const sets = buildRiskSets({ time, status: new Uint8Array(status), order: argsort(time) });
  const weights = new Float64Array(rows.length).fill(1);
  return solveCox({
    sets,
    x: takeRows(
      x,
      sets.order.map((k) => rows[k]),
    ),
    weights,
    eventWeights: eventWeightsOf(sets, weights),
    ties: "efron",
  });
}

/**
 * The slopes' covariance in the form asked for (Mondal 2014, A.12), and the baseline with the joint covariance of the
 * slopes and the censoring model's parameters, which always uses the Hessian (B.5-B.9). All are running sums.
 */
export function inferAssisted(
  { problem, slopes, covariance: inverseHessian }: CoxSolution,
  censoring: CensoringFit,
  indicators: Indicators,
  variance: AssistedVariance,
): { covariance: Matrix; joint: Matrix; baseline: AssistedBaseline } {
  const { sets, x, eventWeights: chance } = problem;
  const [n, p, k, times] = [x.rows, x.cols, censoring.parameters.length, sets.eventTimes.length];
  const gradient = takeRows(censoring.gradient, sets.order);
  const risk = new Float64Array(n);
  relativeRisks(problem, slopes, risk);
  const residuals = matrix(n, p);
  const [own, coupling, sensitivity] = [1, p, k].map((width) => matrix(times, width));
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

  const scoreSlope = multiplyTransposed(residuals, gradient);
  const scoreWithCensoring = multiply(scoreSlope, censoring.covariance);
  const meat = crossProduct(
    residuals,
    chance.map((weight) => weight * weight),
  );
  addScaled(meat.data, 1, multiply(scoreWithCensoring, transpose(scoreSlope)).data);
  const modelCovariance = sandwich(inverseHessian, meat);
  const baseline = {
    ...baselineHazards(problem, slopes)[0],
    variance: toArray(own.data),
    coupling: toArray(multiply(coupling, inverseHessian).data),
    sensitivity: toArray(sensitivity.data),
  };

  const robustMeat = (): Matrix => {
    const residualOf = new Float64Array(n);
    indicators.rows.forEach((i, seen) => {
      const fitted = censoring.chance[i];
      // A chance that has rounded to its own status has no residual, and no gradient either.
      if (fitted !== indicators.status[seen]) residualOf[i] = indicators.status[seen] ? 1 / fitted : -1 / (1 - fitted);
    });
    const [scores, carried] = [scoreResiduals(problem, slopes), multiply(gradient, transpose(scoreWithCensoring))];
    for (let i = 0; i < n; i++)
      for (let at = i * p; at < (i + 1) * p; at++) scores.data[at] += residualOf[sets.order[i]] * carried.data[at];
    return crossProduct(scores);
  };
  const covariance =
    variance === "model" || p === 0
      ? modelCovariance
      : variance === "robust"
        ? sandwich(inverseHessian, robustMeat())
        : sandwich(
            invertPositiveDefinite(crossProduct(residuals, chance)) ??
              matrix(
                p,
                p,
                meat.data.map(() => NaN),
              ),
            meat,
          );
  return {
    covariance,
    joint: symmetricBlocks(modelCovariance, multiply(inverseHessian, scoreWithCensoring), censoring.covariance),
    baseline,
  };
}

function symmetricBlocks(first: Matrix, between: Matrix, second: Matrix): Matrix {
  const [p, size] = [first.cols, first.cols + second.cols];
  const [whole, below] = [matrix(size, size), transpose(between)];
  for (let j = 0; j < size; j++)
    rowOf(whole, j).set(
      j < p ? [...rowOf(first, j), ...rowOf(between, j)] : [...rowOf(below, j - p), ...rowOf(second, j - p)],
    );
  return whole;
}
