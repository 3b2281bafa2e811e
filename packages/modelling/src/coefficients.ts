import type { Matrix } from "@estimand/core-linalg";
import { normalCritical, normalTwoSidedP, studentQuantile, studentTwoSidedP, type Spread } from "@estimand/probability";
import { slopeCoefficients, type Coefficient, type Covariates } from "@estimand/registry";

/** Beyond this the t and normal laws agree to six digits. */
const NORMAL_FROM_DF = 1e7;

/** Of a two-sided t interval; of a normal one where `df` is left out. */
export function criticalValue(level: number, df: number = Infinity): number {
  return df < NORMAL_FROM_DF ? -studentQuantile((1 - level) / 2, df) : normalCritical(level);
}

export function twoSidedP(statistic: number, df: number = Infinity): number {
  if (Number.isNaN(statistic)) return NaN;
  return df < NORMAL_FROM_DF ? studentTwoSidedP(statistic, df) : normalTwoSidedP(statistic);
}

/** A coefficient with no test, and with an error and an interval only where a spread is given. */
export function untestedCoefficient(term: string, estimate: number, spread: Partial<Spread> = {}): Coefficient {
  const { sd = NaN, lower = NaN, upper = NaN } = spread;
  return { term, estimate, stdError: sd, statistic: NaN, pValue: NaN, lower, upper };
}

/**
 * The covariance of `count` coefficients, from that of a solver's parameters. Parameter j, divided by `scale[j]`, is
 * coefficient `kept[j]`; any later parameters are ignored. A coefficient with no parameter gets NaN.
 */
export function coefficientCovariance(
  count: number,
  { kept, scale }: { kept: readonly number[]; scale?: ArrayLike<number> },
  { cols, data }: Matrix,
): number[][] {
  const covariance = Array.from({ length: count }, () => new Array<number>(count).fill(NaN));
  for (let j = 0; j < kept.length; j++) {
    for (let k = 0; k < kept.length; k++)
      covariance[kept[j]][kept[k]] = data[j * cols + k] / (scale ? scale[j] * scale[k] : 1);
  }
  return covariance;
}

/** Wald coefficients and their covariance in the data's units, from slopes on standardised covariates. */
export function slopeFindings(
  names: string[],
  covariates: Pick<Covariates, "kept" | "scale">,
  slopes: ArrayLike<number>,
  covariance: Matrix,
  level: number,
): { coefficients: Coefficient[]; covariance: number[][] } {
  return {
    coefficients: slopeCoefficients(names, covariates, slopes, covariance, level),
    covariance: coefficientCovariance(names.length, covariates, covariance),
  };
}
