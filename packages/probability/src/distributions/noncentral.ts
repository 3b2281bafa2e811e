// Noncentralities are the usual ones, as R's `ncp`: the sum of the squared means.
import { logGamma } from "../special/log-gamma";
import { betaCdf } from "./beta";
import { gammaCdf } from "./gamma";

/** The mean of `term(k)` over Poisson counts k, for a term between 0 and 1 that is smooth in k. */
function poissonMixture(mean: number, term: (k: number) => number): number {
  if (!(mean > 0)) return term(0);
  const spread = Math.sqrt(mean);
  // A wide Poisson law is summed to rounding by every few counts, as the trapezoid rule sums a normal density.
  const stride = Math.max(1, Math.floor(spread / 4));
  let [total, mass] = [0, 0];
  for (let k = Math.max(0, Math.floor(mean - 9 * spread)); k <= mean + 9 * spread + 15; k += stride) {
    const weight = Math.exp(k * Math.log(mean) - mean - logGamma(k + 1));
    if (weight > 1e-20) total += weight * term(k);
    mass += weight;
  }
  return total / mass;
}

export function noncentralChiSquaredCdf(x: number, df: number, noncentrality: number): number {
  return poissonMixture(noncentrality / 2, (k) => gammaCdf(x / 2, df / 2 + k));
}

/** With a noncentrality in the denominator too, this is the doubly noncentral F law. */
export function noncentralFCdf(
  x: number,
  numeratorDf: number,
  denominatorDf: number,
  noncentrality: number,
  denominatorNoncentrality: number = 0,
): number {
  if (denominatorDf === Infinity) return noncentralChiSquaredCdf(x * numeratorDf, numeratorDf, noncentrality);
  const share = x > 0 ? 1 / (1 + denominatorDf / (numeratorDf * x)) : 0;
  return poissonMixture(noncentrality / 2, (i) =>
    poissonMixture(denominatorNoncentrality / 2, (j) => betaCdf(share, numeratorDf / 2 + i, denominatorDf / 2 + j)),
  );
}
