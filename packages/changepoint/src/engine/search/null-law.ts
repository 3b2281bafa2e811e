import { chiSquaredUpperTail, logGamma, monteCarloP, sortedCopy } from "@estimand/probability";
import { criticalValueOf } from "./sup-ou";

/** The law of a test's statistic where nothing changes. */
export interface NullLaw {
  tail(statistic: number): number;
  /** NaN where too few draws were made to reach `alpha`. */
  critical(alpha: number): number;
  /** Completes "The p-value comes from ...". */
  source: string;
}

export function lawOfTail(tail: (statistic: number) => number, source: string): NullLaw {
  return { tail, critical: (alpha) => criticalValueOf(tail, alpha), source };
}

export function lawOfDraws(draws: ArrayLike<number>, what: string): NullLaw {
  const sorted = sortedCopy(draws);
  return {
    tail: (statistic) => monteCarloP(statistic, sorted),
    critical: (alpha) => sorted[sorted.length - Math.floor(alpha * (sorted.length + 1) + 1e-9)] ?? NaN,
    source: `${sorted.length} ${what}`,
  };
}

/** Davies' (1987) upper bound, from the total variation of the root of the profile likelihood ratio. */
export function daviesLaw(profile: ArrayLike<number>, df: number): NullLaw {
  const roots = Array.from(profile)
    .filter(Number.isFinite)
    .map((value) => Math.sqrt(Math.max(0, value)));
  const variation = roots.reduce((total, root, k) => total + (k > 0 ? Math.abs(root - roots[k - 1]) : 0), 0);
  const upcrossings = (m: number): number =>
    variation * m ** ((df - 1) / 2) * Math.exp(-m / 2 - (df / 2) * Math.LN2 - logGamma(df / 2));
  return lawOfTail((m) => Math.min(1, chiSquaredUpperTail(m, df) + upcrossings(m)), "Davies' (1987) upper bound");
}

export type CriticalValues = {
  /** The statistic at which the first test rejects at 5%; NaN where too few null draws were made. */
  critical5: number;
  critical1: number;
};

export function criticalValues(law: NullLaw): CriticalValues {
  return { critical5: law.critical(0.05), critical1: law.critical(0.01) };
}

export const CRITICAL_LABELS = { critical5: "5% critical value", critical1: "1% critical value" };
