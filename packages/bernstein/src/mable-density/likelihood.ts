import { sum, take, takeColumns, type Matrix } from "@estimand/core-linalg";
import { maximiseOnSimplex, mixtureLikelihood } from "@estimand/optim";
import type { Ends } from "../density/support";

export interface DensityFit {
  degree: number;
  /** One for each of the m + 1 components. */
  weights: Float64Array;
  /** On the unit interval. */
  logLik: number;
  gap: number;
  converged: boolean;
  iterations: number;
}

/** The mixing weights of greatest likelihood, given each distinct value's component densities and its count. */
export function fitMixingWeights(
  basis: Matrix,
  counts: Float64Array,
  ends: Ends,
  start?: ArrayLike<number>,
): DensityFit {
  const degree = basis.cols - 1;
  const free = [...Array(degree + 1).keys()].slice(Number(ends.zeroAtLower), degree + 1 - Number(ends.zeroAtUpper));
  const from = start ? take(start, free) : new Float64Array(free.length).fill(1);
  const total = sum(from);
  const likelihood = mixtureLikelihood(free.length === basis.cols ? basis : takeColumns(basis, free), counts);
  const { p, value, gap, converged, iterations } = maximiseOnSimplex(
    likelihood,
    from.map((weight) => weight / total),
  );
  const weights = new Float64Array(degree + 1);
  weights.set(p, free[0]);
  return { degree, weights, logLik: value, gap, converged, iterations };
}
