import { isotonic } from "@estimand/optim";
import { emptyTally, type Tally } from "../engine/curve/tally";

export interface MonotoneFit {
  /** The fitted share of cases at each score: the paper's θ. */
  share: Float64Array;
  /** The mass of the two classes, divided again by that share. Its ROC curve is concave. */
  fitted: Tally;
  /** Per unit of mass. */
  logLik: number;
}

/** Keeps a logarithm finite where a share has rounded to 0 or 1. */
export const LEAST_SHARE = 1e-15;

/** The non-decreasing share of greatest likelihood (Zheng, Li and Yu, theorem 1). Every score must have some mass. */
export function fitMonotone({ cases, controls }: Tally): MonotoneFit {
  const size = cases.length;
  const mass = new Float64Array(size);
  const observed = new Float64Array(size);
  for (let k = 0; k < size; k++) observed[k] = cases[k] / (mass[k] = cases[k] + controls[k]);
  const share = isotonic(observed, mass, observed);
  const fitted = emptyTally(size);
  let logLik = 0;
  let total = 0;
  let entropy = 0;
  for (let k = 0; k < size; k++) {
    const p = (share[k] = Math.min(1, Math.max(0, share[k])));
    // Within a block the fitted and the observed masses have equal sums, so either gives the likelihood.
    if (k === 0 || p !== share[k - 1]) entropy = p > 0 && p < 1 ? p * Math.log(p) + (1 - p) * Math.log1p(-p) : 0;
    logLik += mass[k] * entropy;
    total += mass[k];
    fitted.cases[k] = p * mass[k];
    fitted.controls[k] = (1 - p) * mass[k];
  }
  return { share, fitted, logLik: logLik / total };
}
