import { argmax } from "@estimand/core-linalg";
import { assignFolds, mean, standardDeviation } from "@estimand/probability";
import { drawnIndices, replicates, type FitContext, type Work } from "@estimand/registry";
import type { PiecewiseData } from "./read";
import { fitPartitions, type Partition } from "./regions";
import { bootstrapRegions, crossValidate, type FoldErrors } from "./resampling";

export type Candidate = Record<"regions" | "bandwidth" | "mse" | "leftOutMse" | "bic" | "cvMse" | "cvMseError", number>;

/** A number of regions that some fold could not fit has no cross-validated error. */
function summariseCandidates(partitions: Partition[], folds: FoldErrors[][]): Candidate[] {
  return partitions.map(({ regions, bandwidth, mse, leftOut, bic }) => {
    const squares = folds
      .flatMap((fold) => fold.find(({ count }) => count === regions.length)?.errors ?? NaN)
      .map((error) => error * error);
    const cvMseError = standardDeviation(squares) / Math.sqrt(squares.length);
    return { regions: regions.length, bandwidth, mse, leftOutMse: leftOut, bic, cvMse: mean(squares), cvMseError };
  });
}

/** The fewest regions whose error is within one standard error of the least. */
function chooseByValidation(candidates: Candidate[]): number {
  const best = candidates.filter(({ cvMse }) => !Number.isNaN(cvMse)).reduce((a, b) => (b.cvMse < a.cvMse ? b : a));
  return candidates.findIndex(({ cvMse }) => cvMse <= best.cvMse + best.cvMseError);
}

export interface Choice {
  partition: Partition;
  cvMse: number;
  selection: Candidate[];
  folds: number;
  byValidation: boolean;
}

export function* choosePartition(
  { sample, settings }: PiecewiseData,
  mostFolds: number,
  criterion: "bic" | "cv",
  { random, progress }: FitContext,
): Work<Choice> {
  const n = sample.y.length;
  const candidates = fitPartitions(sample, settings, random, (done, total) => progress("gradients", done, total));
  const folds = Math.min(mostFolds, n);
  const validation = { sample, settings, folds: assignFolds(n, folds || 1, random) };
  const selection = summariseCandidates(candidates, (yield* replicates(crossValidate, validation, folds)).values);
  const byValidation = criterion === "cv" && selection.some(({ cvMse }) => !Number.isNaN(cvMse));
  const chosen = byValidation ? chooseByValidation(selection) : argmax(selection.map(({ bic }) => -bic));
  return { partition: candidates[chosen], cvMse: selection[chosen].cvMse, selection, folds, byValidation };
}

export interface Resamples {
  /** For each resample, each region's direction and link. */
  draws: Record<"direction" | "link", number[]>[][];
  /** The share of resamples in which each watched row keeps its region. */
  stability: Map<number, number>;
  meanStability: number;
}

export function* resamplePartition(data: PiecewiseData, partition: Partition, count: number): Work<Resamples> {
  const { labels, regions, bandwidth } = partition;
  const watched = Int32Array.from(drawnIndices(labels.length));
  // Repeated rows would fool the leave-one-out choice, so resamples keep the bandwidths.
  const held = { counts: [regions.length], bandwidths: [bandwidth], linkBandwidth: regions[0].bandwidth };
  const state = { sample: data.sample, settings: { ...data.settings, ...held }, labels, regions, watched };
  const { values } = yield* replicates(bootstrapRegions, state, count);
  const stability = new Map(Array.from(watched, (row, k) => [row, mean(values.map(({ kept }) => kept[k]))]));
  return { draws: values.map((draw) => draw.regions), stability, meanStability: mean([...stability.values()]) };
}
