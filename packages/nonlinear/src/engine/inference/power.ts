import { indexRange, multiply } from "@estimand/core-linalg";
import { waldForm } from "@estimand/modelling";
import { gaussNewtonStep } from "@estimand/optim";
import { gaussLegendre, integrate, logGamma, noncentralChiSquaredCdf, noncentralFCdf } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import { offsetBy, residualColumns, squaresObjective } from "../model/residuals";
import { notIdentified, type Problem } from "../solve/diagnosis";
import { minimiseRestricted, parameterUnits } from "../solve/restricted";
import { choosePivots, stacked, tangentBasis, type Functions } from "../solve/restrictions";
import type { SquaresProblem } from "../solve/solve";
import { expectedInverse } from "./estimation";
import { criticalStatistic, expectTestable, RESTRICTED_SCORE } from "./tests";

/** On the usual scale, which is twice Gallant's. */
type Noncentralities = Record<"wald" | "numerator" | "denominator", number>;

export const undefinedAtTruth = (): FitError =>
  new FitError("undefined-value", "The model is undefined at the true parameters.");

/** From a fit of the null model to noiseless data, for errors of variance 1 (Gallant 1987, chapter 1). */
export function noncentralities(
  { residuals, names, options, constraints }: SquaresProblem,
  truth: Float64Array,
  hypothesis: Functions,
): Noncentralities {
  const objectiveAround = (theta: Float64Array): Problem["objective"] =>
    squaresObjective(offsetBy(residuals, residualColumns(residuals, theta)));
  const objective = objectiveAround(truth);
  const at = objective(truth);
  if (!at) throw undefinedAtTruth();
  const inverse = expectedInverse(truth, at, constraints);
  if (!inverse) throw notIdentified(at, names);
  expectTestable(hypothesis, truth, constraints);
  const { values, jacobian } = hypothesis(truth);
  const wald = waldForm(values, inverse, jacobian);
  if (wald < 1e-16) return { wald, numerator: 0, denominator: 0 };

  const restrictions = stacked(constraints, hypothesis);
  const nearest = minimiseRestricted(objective, restrictions, truth, { ...options, tolerance: 1e-7 });
  const gap = nearest?.converged ? objectiveAround(nearest.x)(truth) : undefined;
  if (!nearest || !gap)
    throw new FitError(
      "restricted-fit-failed",
      "No best approximation to the true model was found under the hypothesis.",
    );
  const explained = (along: Functions | undefined, theta: Float64Array): number => {
    const slopes = along?.(theta).jacobian;
    const factor = slopes
      ? multiply(gap.factor, tangentBasis(slopes, choosePivots(slopes, parameterUnits(at))))
      : gap.factor;
    return gaussNewtonStep({ ...gap, factor }, [...indexRange(factor.cols)]).offset ** 2;
  };
  const whole = explained(constraints, truth);
  return {
    wald,
    numerator: Math.max(0, whole - explained(restrictions, nearest.x)),
    denominator: Math.max(0, gap.value - whole),
  };
}

function noncentralChiSquaredDensity(t: number, df: number, noncentrality: number): number {
  const mean = noncentrality / 2;
  let total = 0;
  for (let k = Math.max(0, Math.floor(mean - 9 * Math.sqrt(mean))); k <= mean + 9 * Math.sqrt(mean) + 15; k++) {
    const logWeight = (k > 0 ? k * Math.log(mean) : 0) - mean - logGamma(k + 1);
    total += Math.exp(logWeight + (df / 2 + k - 1) * Math.log(t / 2) - t / 2 - logGamma(df / 2 + k)) / 2;
  }
  return total;
}

/** The power of the likelihood ratio test, by Gallant's (1987, chapter 1) integral. */
export function likelihoodRatioPower(
  q: number,
  df: number,
  numerator: number,
  denominator: number,
  level: number,
): number {
  const excess = criticalStatistic(level, q, df) / df;
  const spread = denominator / excess ** 2;
  const shift = (1 + excess) * spread;
  // The integrand's inner probability rises from 0 to 1 between these values of t.
  const sd = Math.sqrt(2 * df + 4 * spread);
  const pointAt = (reach: number): number => Math.max(0, excess * (df + spread + reach - shift));
  const low = pointAt(-9 * sd);
  const high = pointAt(9 * sd + 40);
  const beyond = 1 - noncentralChiSquaredCdf(high, q, numerator);
  if (high === 0 || beyond > 1 - 1e-12) return 1;
  const integrand = (s: number): number =>
    2 *
    s *
    noncentralChiSquaredDensity(s * s, q, numerator) *
    noncentralChiSquaredCdf((s * s) / excess + shift, df, spread);
  // The nodes must lie where t has its mass, which with few degrees of freedom is a small part of that range.
  const massEnd = q + numerator + 9 * Math.sqrt(2 * q + 4 * numerator) + 40;
  const end = Math.max(low, Math.min(high, massEnd));
  return Math.min(1, beyond + integrate(integrand, gaussLegendre(64, Math.sqrt(low), Math.sqrt(end))));
}

export type PowerRow = { test: string; noncentrality: number; denominatorNoncentrality: number; power: number };

export function fPower(q: number, df: number, level: number, noncentrality: number, denominator: number = 0): number {
  return 1 - noncentralFCdf(criticalStatistic(level, q, df) / q, q, df, noncentrality, denominator);
}

export function powerRows(
  { wald, numerator, denominator }: Noncentralities,
  q: number,
  df: number,
  level: number,
): PowerRow[] {
  const both = { noncentrality: numerator, denominatorNoncentrality: denominator };
  return [
    { test: "Wald", noncentrality: wald, denominatorNoncentrality: 0, power: fPower(q, df, level, wald) },
    { test: "likelihood ratio", ...both, power: likelihoodRatioPower(q, df, numerator, denominator, level) },
    { test: "score", noncentrality: numerator, denominatorNoncentrality: 0, power: fPower(q, df, level, numerator) },
    { test: RESTRICTED_SCORE, ...both, power: fPower(q, df, level, numerator, denominator) },
  ];
}
