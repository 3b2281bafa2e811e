import { mean, standardDeviation } from "@estimand/probability";
import type { Partition } from "./regions";

export type Candidate = {
  regions: number;
  bandwidth: number;
  mse: number;
  leftOutMse: number;
  bic: number;
  cvMse: number;
  cvMseError: number;
};

/** A number of regions that some fold could not fit has no cross-validated error. */
export function summariseCandidates(
  partitions: Partition[],
  folds: { count: number; errors: number[] }[][],
): Candidate[] {
  return partitions.map(({ regions, bandwidth, mse, leftOut, bic }) => {
    const squares = folds
      .flatMap((fold) => fold.find(({ count }) => count === regions.length)?.errors ?? NaN)
      .map((error) => error * error);
    return {
      regions: regions.length,
      bandwidth,
      mse,
      leftOutMse: leftOut,
      bic,
      cvMse: mean(squares),
      cvMseError: standardDeviation(squares) / Math.sqrt(squares.length),
    };
  });
}

/** The fewest regions whose error is within one standard error of the least. */
export function chooseByValidation(candidates: Candidate[]): number {
  const best = candidates.filter(({ cvMse }) => !Number.isNaN(cvMse)).reduce((a, b) => (b.cvMse < a.cvMse ? b : a));
  return candidates.findIndex(({ cvMse }) => cvMse <= best.cvMse + best.cvMseError);
}
