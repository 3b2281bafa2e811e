import {
  addScaled,
  choleskyInverse,
  crossProduct,
  diagonalOf,
  fromColumns,
  matrix,
  multiply,
  takeColumns,
} from "@estimand/core-linalg";
import { INTERCEPT } from "@estimand/formula";
import { gaussNewtonStep } from "@estimand/optim";
import { waldCoefficient, type Coefficient } from "@estimand/registry";
import { linearise } from "./criterion";
import type { BoundMean, Term } from "./means";
import { filterFromZero } from "./moving-average";
import type { Scan } from "./threshold-scan";

export function termName({ source, index, regime }: Term, inputNames: string[]): string {
  const name = source === "intercept" ? INTERCEPT : source === "lag" ? `ar${index}` : inputNames[index];
  return regime === "all" ? name : `${regime}:${name}`;
}

/** The one-step errors from a start of zeros, and their slopes in the mean's parameters and then θ, before filtering. */
export function innovations(
  target: Float64Array,
  mean: BoundMean,
  parameters: number[],
  ma: number[],
): { residuals: Float64Array; slopes: Float64Array[] } {
  const n = target.length;
  const { value, slopes } = mean(parameters);
  const residuals = filterFromZero(matrix(n, 1, addScaled(target.slice(), -1, value)), ma).data;
  const past = ma.map((_, r) => {
    const shifted = new Float64Array(n);
    shifted.set(residuals.subarray(0, n - r - 1), r + 1);
    return shifted;
  });
  return { residuals, slopes: [...slopes, ...past] };
}

/** From σ²(J'J)⁻¹, or its sandwich. NaN for the `held` parameters, and for the `dependent` ones that it finds. */
export function standardErrors(
  { residuals, slopes }: ReturnType<typeof innovations>,
  ma: number[],
  sigma2: number,
  held: number[],
  isRobust: boolean,
): { errors: number[]; dependent: number[] } {
  const filtered = filterFromZero(fromColumns([...slopes, residuals]), ma);
  const free = [...slopes.keys()].filter((j) => !held.includes(j));
  const errors = slopes.map(() => NaN);
  const at = linearise(filtered);
  if (!at || free.length === 0) return { errors, dependent: free };
  const { kept, lower } = gaussNewtonStep(at, free);
  const bread = choleskyInverse(lower);
  const variances = isRobust
    ? diagonalOf(
        crossProduct(
          multiply(takeColumns(filtered, kept), bread),
          residuals.map((error) => error * error),
        ),
      )
    : diagonalOf(bread).map((value) => value * sigma2);
  kept.forEach((j, k) => (errors[j] = Math.sqrt(variances[k])));
  return { errors, dependent: free.filter((j) => !kept.includes(j)) };
}

/** A switch's parameters have no test against 0, and the smoothness has its interval on the log scale. */
export function switchCoefficient(
  term: "smoothness" | "threshold",
  value: number,
  error: number,
  level: number,
): Coefficient {
  const wald = { ...waldCoefficient(term, value, error, level), statistic: NaN, pValue: NaN };
  if (term === "threshold") return wald;
  const estimate = Math.exp(value);
  return { ...wald, estimate, stdError: estimate * error, lower: Math.exp(wald.lower), upper: Math.exp(wald.upper) };
}

/** Hansen's (2000) likelihood ratio for each split, and its critical value. */
export function thresholdRatios({ criteria }: Scan, n: number, level: number): { ratios: number[]; critical: number } {
  const least = criteria.reduce((a, b) => Math.min(a, b));
  return { ratios: criteria.map((value) => n * (value / least - 1)), critical: -2 * Math.log(1 - Math.sqrt(level)) };
}

/** A sharp threshold is not asymptotically normal. Its interval spans the splits that the ratio does not reject. */
export function thresholdCoefficient(estimate: number, scan: Scan, n: number, level: number): Coefficient {
  const { ratios, critical } = thresholdRatios(scan, n, level);
  const isKept = (ratio: number): boolean => ratio <= critical;
  const [lower, upper] = [scan.below[ratios.findIndex(isKept)], scan.above[ratios.findLastIndex(isKept)]];
  return { term: "threshold", estimate, stdError: NaN, statistic: NaN, pValue: NaN, lower, upper };
}
