import type { Banded } from "@estimand/bernstein/engine";
import { logistic, logit, normalCritical } from "@estimand/probability";

export interface IntervalRule {
  level: number;
  interval: "logit" | "wald";
}

/** A probability of 0 or 1 has no point on one side of its threshold, and so no interval. */
export function probabilityInterval(estimate: number, stdError: number, { level, interval }: IntervalRule): Banded {
  const value = Math.min(1, estimate);
  if (value === 0 || value > 1 - 1e-14) return { value, lower: NaN, upper: NaN };
  const margin = normalCritical(level) * stdError;
  if (interval === "wald") return { value, lower: value - margin, upper: value + margin };
  const onLogit = margin / (value * (1 - value));
  return { value, lower: logistic(logit(value) - onLogit), upper: logistic(logit(value) + onLogit) };
}
