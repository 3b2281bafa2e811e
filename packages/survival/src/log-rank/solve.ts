import { dot, matrix, multiplyVector, pseudoInverse } from "@estimand/core-linalg";
import { visitTerms } from "../engine/risk-sets/partial-likelihood";
import { eventWeightsOf, type RiskSets } from "../engine/risk-sets/risk-sets";
import type { CoxProblem } from "../engine/risk-sets/sweep";

export interface LogRank {
  observed: Float64Array;
  expected: Float64Array;
  statistic: number;
  df: number;
}

/** `groups`, of which there are `size`, and `counts` follow the sorted rows. */
export interface LogRankProblem {
  sets: RiskSets;
  groups: Int32Array;
  size: number;
  counts: Float64Array;
}

/** The G-rho test of Harrington and Fleming (1982). */
export function solveLogRank({ sets, groups, size, counts }: LogRankProblem, rho: number): LogRank {
  const { status, exit, stratumTimes } = sets;
  const n = counts.length;
  const timeWeight = new Float64Array(sets.eventTimes.length);
  const eventWeights = eventWeightsOf(sets, counts);
  const pooled: CoxProblem = { sets, x: matrix(n, 0), weights: counts, eventWeights, ties: "breslow" };
  visitTerms(pooled, counts, (t, events, atRisk) => (timeWeight[t] = 1 - events / atRisk));
  for (let s = 0; s + 1 < stratumTimes.length; s++) {
    for (let t = stratumTimes[s], survival = 1; t < stratumTimes[s + 1]; t++) {
      const passing = timeWeight[t];
      timeWeight[t] = survival ** rho;
      survival *= passing;
    }
  }

  const observed = new Float64Array(size);
  const expected = new Float64Array(size);
  const variance = matrix(size, size);
  const membership = matrix(n, size);
  for (let i = 0; i < n; i++) {
    membership.data[i * size + groups[i]] = 1;
    if (status[i]) observed[groups[i]] += counts[i] * timeWeight[exit[i] - 1];
  }
  visitTerms({ ...pooled, x: membership }, counts, (t, events, atRisk, shares) => {
    const spread = atRisk > 1 ? (timeWeight[t] ** 2 * events * (atRisk - events)) / (atRisk - 1) : 0;
    for (let g = 0; g < size; g++) {
      expected[g] += timeWeight[t] * events * shares[g];
      // By pairs, so that a risk set of one group adds exactly nothing.
      for (let h = 0; h < size; h++) {
        const between = g === h ? 0 : spread * shares[g] * shares[h];
        variance.data[g * size + h] -= between;
        variance.data[g * size + g] += between;
      }
    }
  });
  const excess = observed.map((value, g) => value - expected[g]);
  const { inverse, rank } = pseudoInverse(variance);
  return { observed, expected, statistic: dot(excess, multiplyVector(inverse, excess)), df: rank };
}
