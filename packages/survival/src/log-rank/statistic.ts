import { dot, matrix, multiplyVector, pseudoInverse } from "@estimand/core-linalg";
import type { RiskSets } from "../risk-sets/risk-sets";
import { sweepRiskSets } from "../risk-sets/sweep";

export interface LogRank {
  observed: Float64Array;
  expected: Float64Array;
  statistic: number;
  df: number;
}

/** The G-rho test of Harrington and Fleming (1982). `groups` and `counts` follow the sorted rows. */
export function logRankStatistic(
  sets: RiskSets,
  groups: Int32Array,
  size: number,
  counts: Float64Array,
  rho: number,
): LogRank {
  const { status, exit, stratumTimes } = sets;
  const n = counts.length;
  const [events, timeWeight] = [0, 0].map(() => new Float64Array(sets.eventTimes.length));
  for (let i = 0; i < n; i++) if (status[i]) events[exit[i] - 1] += counts[i];
  sweepRiskSets(sets, matrix(n, 0), counts, (t, _, atRisk) => (timeWeight[t] = 1 - events[t] / atRisk));
  for (let s = 0; s + 1 < stratumTimes.length; s++) {
    for (let t = stratumTimes[s], survival = 1; t < stratumTimes[s + 1]; t++) {
      const passing = timeWeight[t];
      timeWeight[t] = survival ** rho;
      survival *= passing;
    }
  }

  const [observed, expected, variance] = [new Float64Array(size), new Float64Array(size), matrix(size, size)];
  const membership = matrix(n, size);
  for (let i = 0; i < n; i++) {
    membership.data[i * size + groups[i]] = 1;
    if (status[i]) observed[groups[i]] += counts[i] * timeWeight[exit[i] - 1];
  }
  sweepRiskSets(sets, membership, counts, (t, _, atRisk, inGroup) => {
    const spread = atRisk > 1 ? (timeWeight[t] ** 2 * events[t] * (atRisk - events[t])) / (atRisk - 1) : 0;
    for (let g = 0; g < size; g++) {
      const share = inGroup[g] / atRisk;
      expected[g] += timeWeight[t] * events[t] * share;
      for (let h = 0; h < size; h++)
        variance.data[g * size + h] += spread * share * (Number(g === h) - inGroup[h] / atRisk);
    }
  });
  const excess = observed.map((value, g) => value - expected[g]);
  const { inverse, rank } = pseudoInverse(variance);
  return { observed, expected, statistic: dot(excess, multiplyVector(inverse, excess)), df: rank };
}
