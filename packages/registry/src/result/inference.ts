import { chiSquaredUpperTail, normalCritical, normalTwoSidedP } from "@estimand/probability";
import type { Coefficient, Test } from "./types";

/** A coefficient with its normal-theory interval and its two-sided test against 0. */
export function waldCoefficient(term: string, estimate: number, stdError: number, level: number): Coefficient {
  const statistic = estimate / stdError;
  const margin = normalCritical(level) * stdError;
  return {
    term,
    estimate,
    stdError,
    statistic,
    pValue: normalTwoSidedP(statistic),
    lower: estimate - margin,
    upper: estimate + margin,
  };
}

export function chiSquaredTest(name: string, statistic: number, df: number): Test {
  return { name, statistic, df, pValue: df > 0 && !Number.isNaN(statistic) ? chiSquaredUpperTail(statistic, df) : NaN };
}

/** "95%", for 0.95. */
export function percent(level: number): string {
  return `${Number((100 * level).toPrecision(10))}%`;
}
