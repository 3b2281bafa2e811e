import { diagonalOf } from "@estimand/core-linalg";
import type { PhFit } from "./profile";

/** A fit has settled when doubling its degree moves no slope by more than this share of its error... */
const MOST_SHIFT = 0.2;
/** ...and no error by more than this factor. */
const MOST_ERROR_RATIO = 1.05;
const HIGHEST_SETTLING_DEGREE = 256;

function agree(low: PhFit, high: PhFit): boolean {
  const [lowErrors, highErrors] = [low, high].map((fit) => diagonalOf(fit.covariance()).map(Math.sqrt));
  return low.slopes.every(
    (slope, j) =>
      Math.abs(slope - high.slopes[j]) <= MOST_SHIFT * highErrors[j] &&
      Math.abs(Math.log(lowErrors[j] / highErrors[j])) <= Math.log(MOST_ERROR_RATIO),
  );
}

/**
 * Doubles the degree until the slopes and their errors stop moving. The baseline belongs to the most extreme row, so at
 * a low degree the slopes bend to mend its shape, and show effects that are not there.
 */
export function settleDegree(
  first: PhFit,
  fitAt: (degree: number, previous: PhFit) => PhFit,
): { fit: PhFit; settled: boolean } {
  let fit = first;
  while (2 * fit.degree <= HIGHEST_SETTLING_DEGREE) {
    const doubled = fitAt(2 * fit.degree, fit);
    if (!doubled.converged || doubled.diverging.length > 0) break;
    if (agree(fit, doubled)) return { fit, settled: true };
    fit = doubled;
  }
  return { fit, settled: false };
}
