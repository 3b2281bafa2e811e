import { matrix, type Matrix } from "@estimand/core-linalg";
import { relativeRisks, sumWhileAtRisk, visitTerms, type CoxProblem } from "./partial-likelihood";

/** Each sorted row's weighted contribution to the score; they sum to the gradient. O(np). */
export function scoreResiduals(problem: CoxProblem, slopes: ArrayLike<number>): Matrix {
  const { sets, x, eventWeights } = problem;
  const { rows: n, cols: p } = x;
  const times = sets.eventTimes.length;
  const risk = new Float64Array(n);
  relativeRisks(problem, slopes, risk);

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
