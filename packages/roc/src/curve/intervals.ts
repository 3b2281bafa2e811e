import { findRoot } from "@estimand/optim";
import {
  logistic,
  logit,
  normalCritical,
  normalTwoSidedP,
  studentQuantile,
  studentTwoSidedP,
} from "@estimand/probability";
import type { Coefficient } from "@estimand/registry";
import { newcombeVariance, type ClassSizes } from "./variance";

export interface Interval {
  lower: number;
  upper: number;
}

export const NO_INTERVAL: Interval = { lower: NaN, upper: NaN };

export interface AucEstimate extends ClassSizes {
  auc: number;
  variance: number;
  /** Of the t reference; the normal one when left out. */
  df?: number;
}

/** Beyond this the t and normal laws agree to six digits. */
const NORMAL_FROM_DF = 1e7;

export function criticalValue(level: number, df: number = Infinity): number {
  return df < NORMAL_FROM_DF ? -studentQuantile((1 - level) / 2, df) : normalCritical(level);
}

export function twoSidedP(statistic: number, df: number = Infinity): number {
  if (Number.isNaN(statistic)) return NaN;
  return df < NORMAL_FROM_DF ? studentTwoSidedP(statistic, df) : normalTwoSidedP(statistic);
}

/** True of a variance that is 0 but for rounding, as under perfect separation. */
export function isVanishing(variance: number): boolean {
  return !(variance > 1e-28);
}

export function bareCoefficient(term: string, estimate: number): Coefficient {
  return { term, estimate, stdError: NaN, statistic: NaN, pValue: NaN, ...NO_INTERVAL };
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
  const [center, spread, back] =
    scale === "logit"
      ? [logit(auc), stdError / (auc * (1 - auc)), logistic]
      : [auc - 0.5, stdError, (excess: number): number => Math.min(1, Math.max(0, 0.5 + excess))];
  const [statistic, margin] = [center / spread, criticalValue(level, df) * spread];
  const pValue = twoSidedP(statistic, df);
  return {
    term,
    estimate: auc,
    stdError,
    statistic,
    pValue,
    lower: back(center - margin),
    upper: back(center + margin),
  };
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

/** Wilson's (1927) interval for a share of `count` trials. */
export function wilsonInterval(share: number, count: number, critical: number): Interval {
  const shrink = (critical * critical) / count;
  const center = (share + shrink / 2) / (1 + shrink);
  const margin = Math.sqrt(shrink * (share * (1 - share) + shrink / 4)) / (1 + shrink);
  return { lower: share === 0 ? 0 : center - margin, upper: share === 1 ? 1 : center + margin };
}

export function hull(a: Interval, b: Interval): Interval {
  return { lower: Math.min(a.lower, b.lower), upper: Math.max(a.upper, b.upper) };
}
