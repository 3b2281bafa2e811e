import { indicesWhere, matrix, takeRows, type Matrix } from "@estimand/core-linalg";
import { relativeRisks, sumWhileAtRisk, visitTerms } from "./partial-likelihood";
import type { CoxProblem } from "./sweep";

/** Each sorted row's weighted contribution to the score; they sum to the gradient. O(np). */
export function scoreResiduals(problem: CoxProblem, slopes: ArrayLike<number>): Matrix {
  const { sets, x, eventWeights } = problem;
  const { rows: n, cols: p } = x;
  const times = sets.eventTimes.length;
  const { risk } = relativeRisks(problem, slopes);

  const [hazard, spared, eventWeight] = [0, 0, 0].map(() => new Float64Array(times));
  const [meanHazard, meanSpared, meanTotal] = [0, 0, 0].map(() => new Float64Array(times * p));
  visitTerms(problem, risk, (t, weight, riskSum, mean, share) => {
    const increment = weight / riskSum;
    hazard[t] += increment;
    spared[t] += share * increment;
    eventWeight[t] += weight;
    for (let j = 0; j < p; j++) {
      meanHazard[t * p + j] += increment * mean[j];
      meanSpared[t * p + j] += share * increment * mean[j];
      meanTotal[t * p + j] += weight * mean[j];
    }
  });

  const exposure = sumWhileAtRisk(problem, hazard, spared, new Float64Array(n));
  const scores = sumWhileAtRisk(problem, meanHazard, meanSpared, new Float64Array(n * p), p);
  for (let i = 0; i < n; i++) {
    const t = sets.exit[i] - 1;
    for (let j = 0, at = i * p; j < p; j++, at++) {
      scores[at] = risk[i] * (scores[at] - x.data[at] * exposure[i]);
      if (eventWeights[i] > 0) scores[at] += eventWeights[i] * (x.data[at] - meanTotal[t * p + j] / eventWeight[t]);
    }
  }
  return matrix(n, p, scores);
}

/** Each sorted row's expected number of events, per unit of its weight. Its status less this is its martingale residual. */
export function expectedEvents(problem: CoxProblem, slopes: ArrayLike<number>): Float64Array {
  const { risk } = relativeRisks(problem, slopes);
  const [hazard, spared] = [0, 0].map(() => new Float64Array(problem.sets.eventTimes.length));
  visitTerms(problem, risk, (t, weight, riskSum, _, share) => {
    hazard[t] += weight / riskSum;
    spared[t] += (share * weight) / riskSum;
  });
  const exposure = sumWhileAtRisk(problem, hazard, spared, new Float64Array(risk.length));
  return exposure.map((value, i) => (value * risk[i]) / problem.weights[i]);
}

/** For each sorted row that is an event, its covariates less their mean over its risk set; unweighted. */
export function schoenfeldResiduals(
  problem: CoxProblem,
  slopes: ArrayLike<number>,
): { rows: Int32Array; residuals: Matrix } {
  const { sets, x, eventWeights } = problem;
  const p = x.cols;
  const { risk } = relativeRisks(problem, slopes);
  const [totalWeight, meanTotal] = [1, p].map((width) => new Float64Array(width * sets.eventTimes.length));
  visitTerms(problem, risk, (t, weight, _, mean) => {
    totalWeight[t] += weight;
    for (let j = 0; j < p; j++) meanTotal[t * p + j] += weight * mean[j];
  });
  const rows = indicesWhere(x.rows, (i) => eventWeights[i] > 0);
  const residuals = takeRows(x, rows);
  rows.forEach((i, k) => {
    const t = sets.exit[i] - 1;
    for (let j = 0; j < p; j++) residuals.data[k * p + j] -= meanTotal[t * p + j] / totalWeight[t];
  });
  return { rows, residuals };
}
