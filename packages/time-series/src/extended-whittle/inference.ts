import {
  addScaled,
  choleskyInverse,
  crossProduct,
  diagonalOf,
  fromColumns,
  matrix,
  multiply,
  takeColumns,
  type Matrix,
} from "@estimand/core-linalg";
import { INTERCEPT } from "@estimand/formula";
import { coefficientCovariance, untestedCoefficient } from "@estimand/modelling";
import { gaussNewtonStep } from "@estimand/optim";
import { waldCoefficient, type Coefficient } from "@estimand/registry";
import { linearise, PARTIAL_BOUND } from "./criterion";
import { linearMean, transitionMean, type BoundMean, type SwitchParameter, type Term } from "./means";
import { filterFromZero, fromPartials, rotated } from "./moving-average";
import type { Specification } from "./read";
import type { Candidate } from "./solve";
import type { Scan } from "./threshold-scan";

export interface FittedWhittle extends Specification {
  /** From the lowest BIC up. */
  candidates: Candidate[];
  best: Candidate;
  coefficients: Coefficient[];
  covariance: number[][];
  residuals: Float64Array;
  ma: number[];
  /** The terms that the others determine. */
  dependent: string[];
}

/** The one-step errors from a start of zeros, and their slopes in the mean's parameters and then θ, before filtering. */
interface Innovations {
  residuals: Float64Array;
  slopes: Float64Array[];
}

export function isOnBoundary({ partials }: Candidate): boolean {
  return partials.some((partial) => Math.abs(partial) >= PARTIAL_BOUND);
}

export function termName({ source, index, regime }: Term, inputNames: string[]): string {
  const name = { intercept: INTERCEPT, lag: `ar${index}`, input: inputNames[index] }[source];
  return regime === "all" ? name : `${regime}:${name}`;
}

function innovations(target: Float64Array, mean: BoundMean, parameters: number[], ma: number[]): Innovations {
  const n = target.length;
  const { value, slopes } = mean(parameters);
  const residuals = filterFromZero(matrix(n, 1, addScaled(target.slice(), -1, value)), ma).data;
  const past = ma.map((_, r) => rotated(residuals, r + 1).fill(0, 0, r + 1));
  return { residuals, slopes: [...slopes, ...past] };
}

/** σ²(J'J)⁻¹ or its sandwich, for those of the `free` parameters that it `kept` as independent. */
function covarianceOf(
  { residuals, slopes }: Innovations,
  ma: number[],
  free: number[],
  sigma2: number,
  isRobust: boolean,
): { kept: number[]; covariance: Matrix } {
  const filtered = filterFromZero(fromColumns([...slopes, residuals]), ma);
  const at = linearise(filtered);
  if (!at || free.length === 0) return { kept: [], covariance: matrix(0, 0) };
  const { kept, lower } = gaussNewtonStep(at, free);
  const bread = choleskyInverse(lower);
  if (!isRobust) return { kept, covariance: { ...bread, data: bread.data.map((value) => value * sigma2) } };
  const squares = residuals.map((error) => error * error);
  return { kept, covariance: crossProduct(multiply(takeColumns(filtered, kept), bread), squares) };
}

/** A switch's parameters have no test against 0, and the smoothness has its interval on the log scale. */
function switchCoefficient(term: SwitchParameter, value: number, error: number, level: number): Coefficient {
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
function thresholdCoefficient(estimate: number, scan: Scan, n: number, level: number): Coefficient {
  const { ratios, critical } = thresholdRatios(scan, n, level);
  const isKept = (ratio: number): boolean => ratio <= critical;
  const interval = { lower: scan.below[ratios.findIndex(isKept)], upper: scan.above[ratios.findLastIndex(isKept)] };
  return untestedCoefficient("threshold", estimate, interval);
}

export function infer(data: Specification, candidates: Candidate[], isRobust: boolean, level: number): FittedWhittle {
  const { custom, inputNames, sample } = data;
  const [best] = candidates;
  const { structure, free, parameters, scan } = best;
  const ma = fromPartials(best.partials);
  const mean = custom?.mean ?? (free.length > 0 ? transitionMean(structure, free) : linearMean(structure));
  const found = innovations(sample.target, mean(sample), parameters, ma);
  const meanNames = custom?.names ?? structure.terms.map((term) => termName(term, inputNames));
  const names = [...meanNames, ...free, ...ma.map((_, r) => `ma${r + 1}`)];
  const switchAt = (j: number): SwitchParameter => free[j - meanNames.length];
  const isHeld = (j: number): boolean =>
    j < parameters.length ? best.atLimit.includes(switchAt(j)) : isOnBoundary(best);
  const moving = [...names.keys()].filter((j) => !isHeld(j));
  const { kept, covariance: ofKept } = covarianceOf(found, ma, moving, best.criterion, isRobust);
  const variances = diagonalOf(ofKept);
  const coefficients = [...parameters, ...ma].map((value, j) => {
    const error = Math.sqrt(variances[kept.indexOf(j)] ?? NaN);
    return switchAt(j)
      ? switchCoefficient(switchAt(j), value, error, level)
      : waldCoefficient(names[j], value, error, level);
  });
  if (scan) coefficients.push(thresholdCoefficient(structure.threshold, scan, sample.n, level));
  const dependent = moving.filter((j) => !kept.includes(j)).map((j) => names[j]);
  // The delta method takes the smoothness back from its logarithm.
  const scale = kept.map((j) => (switchAt(j) === "smoothness" ? 1 / coefficients[j].estimate : 1));
  const covariance = coefficientCovariance(coefficients.length, { kept, scale }, ofKept);
  return { ...data, candidates, best, coefficients, covariance, residuals: found.residuals, ma, dependent };
}
