import { studentQuantile, studentTwoSidedP } from "@estimand/probability";
import type { Coefficient } from "./types";

/** A coefficient with its t interval and its two-sided test against 0. */
export function studentCoefficient(
  term: string,
  estimate: number,
  stdError: number,
  level: number,
  df: number,
): Coefficient {
  const statistic = estimate / stdError;
  const margin = -studentQuantile((1 - level) / 2, df) * stdError;
  const pValue = Number.isNaN(statistic) ? NaN : studentTwoSidedP(statistic, df);
  return { term, estimate, stdError, statistic, pValue, lower: estimate - margin, upper: estimate + margin };
}
