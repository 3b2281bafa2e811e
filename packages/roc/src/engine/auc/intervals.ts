import { criticalValue, twoSidedP } from "@estimand/modelling";
import { findRoot } from "@estimand/optim";
import { logistic, logit, normalCritical, type Interval } from "@estimand/probability";
import type { Coefficient } from "@estimand/registry";
import { newcombeVariance, type AucEstimate } from "./variance";

/** True of a variance that is 0 but for rounding, as under perfect separation. */
export function isVanishing(variance: number): boolean {
  return !(variance > 1e-28);
}

/** An AUC with its interval, and the test against 1/2 that agrees with that interval. */
export function aucCoefficient(
  term: string,
  estimate: AucEstimate,
  scale: "wald" | "logit",
  level: number,
): Coefficient {
  const { auc, variance, df } = estimate;
  if (isVanishing(variance)) return scoreCoefficient(term, estimate, level);
  const stdError = Math.sqrt(variance);
  const isLogit = scale === "logit";
  const center = isLogit ? logit(auc) : auc - 0.5;
  const spread = isLogit ? stdError / (auc * (1 - auc)) : stdError;
  const back = isLogit ? logistic : (excess: number): number => Math.min(1, Math.max(0, 0.5 + excess));
  const statistic = center / spread;
  const margin = criticalValue(level, df) * spread;
  const interval = { lower: back(center - margin), upper: back(center + margin) };
  return { term, estimate: auc, stdError, statistic, pValue: twoSidedP(statistic, df), ...interval };
}

/** Newcombe's (2006) score interval: the variance is taken at each candidate AUC, so it has width even at 1. */
export function scoreCoefficient(term: string, estimate: AucEstimate, level: number): Coefficient {
  const { auc } = estimate;
  const distance = (at: number): number => (at === auc ? 0 : (auc - at) / Math.sqrt(newcombeVariance(at, estimate)));
  const excess = (at: number): number => Math.min(1, Math.abs(distance(at)) - normalCritical(level));
  const [lower, upper] = [0, 1].map((end) => (auc === end ? end : findRoot(excess, end, auc)));
  const statistic = distance(0.5);
  return { term, estimate: auc, stdError: NaN, statistic, pValue: twoSidedP(statistic), lower, upper };
}

export function hull(a: Interval, b: Interval): Interval {
  return { lower: Math.min(a.lower, b.lower), upper: Math.max(a.upper, b.upper) };
}
