import {
  dot,
  indexRange,
  indicesWhere,
  matrix,
  multiply,
  multiplyVector,
  take,
  takeRows,
  type Matrix,
} from "@estimand/core-linalg";
import { mean, permutation, type Random } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import { directionsOf, kMeans, nearestLabels } from "./clusters";
import { outerProductOfGradients, type GradientField, type Sample } from "./gradients";
import { linkAt, smoothLink, type Link, type SmoothedLink } from "./link";

/** Gradients are found at no more rows than this, from no more neighbours than that; links use every row. */
const MOST_ANCHORS = 1000;
const MOST_SUPPORT = 4000;
const PASSES = { whole: 8, region: 5 };

export const fewestRows = (p: number): number => p + 5;

export interface Settings {
  /** The numbers of regions, and the bandwidths of the gradients, to choose among. */
  counts: number[];
  bandwidths: number[];
  linkBandwidth?: number;
  signed: boolean;
  neighbours: number;
}

interface Region extends SmoothedLink {
  /** Of unit length, with the link rising on average. */
  direction: Float64Array;
  size: number;
}

export interface Partition {
  regions: Region[];
  labels: Int32Array;
  bandwidth: number;
  field: GradientField;
  /** The labelled rows that place new ones, in the field's basis. */
  anchors: Matrix;
  anchorLabels: Int32Array;
  /** The rows at which the field has its gradients. */
  anchorRows: Int32Array;
  mse: number;
  leftOut: number;
  bic: number;
}

export function rowsOf({ x, y }: Sample, rows: ArrayLike<number>): Sample {
  return { x: takeRows(x, rows), y: take(y, rows) };
}

export function membersOf(labels: Int32Array, region: number): Int32Array {
  return indicesWhere(labels.length, (i) => labels[i] === region);
}

/** The gradients' anchors come first in `sample`, which is in random order where it is large. */
function supportOf(sample: Sample): Sample {
  return sample.y.length > MOST_SUPPORT ? rowsOf(sample, indexRange(MOST_SUPPORT)) : sample;
}

function fitRegion(sample: Sample, bandwidth: number, linkBandwidth?: number): Region {
  const settings = { bandwidth, passes: PASSES.region, anchors: MOST_ANCHORS, dimension: 1 };
  let direction = outerProductOfGradients(supportOf(sample), settings).basis.data;
  const index = multiplyVector(sample.x, direction);
  if (dot(index, sample.y) < index.length * mean(index) * mean(sample.y)) direction = direction.map((value) => -value);
  return { ...smoothLink(multiplyVector(sample.x, direction), sample.y, linkBandwidth), direction, size: index.length };
}

function partitionBy(
  sample: Sample,
  field: GradientField,
  count: number,
  bandwidth: number,
  settings: Settings,
  random: Random,
): Partition | undefined {
  const { rows: n, cols: p } = sample.x;
  const anchorLabels = kMeans(directionsOf(field.gradients, settings.signed), count, fewestRows(p), random);
  if (!anchorLabels) return undefined;
  const positions = multiply(sample.x, field.basis);
  const split = anchorLabels.length * positions.cols;
  const anchors = matrix(anchorLabels.length, positions.cols, positions.data.slice(0, split));
  const labels = new Int32Array(n);
  labels.set(anchorLabels);
  const others = matrix(n - anchors.rows, positions.cols, positions.data.subarray(split));
  if (count > 1) labels.set(nearestLabels(anchors, anchorLabels, others, settings.neighbours), anchors.rows);
  const regions = Array.from({ length: count }, (_, g) =>
    fitRegion(rowsOf(sample, membersOf(labels, g)), bandwidth, settings.linkBandwidth),
  );
  const total = (of: (region: Region) => number): number => regions.reduce((sum, region) => sum + of(region), 0);
  const mse = total(({ squares }) => squares) / n;
  const bic = Math.log(mse) + Math.log(n) * total((region) => 1 / (region.size * region.bandwidth));
  const leftOut = total((region) => region.leftOut) / n;
  const anchorRows = indexRange(anchors.rows);
  return { regions, labels, bandwidth, field, anchors, anchorLabels, anchorRows, mse, bic, leftOut };
}

/**
 * For each number of regions that leaves them all large enough, the partition at the bandwidth of least leave-one-out
 * error (Wang 2013, section 1.2). One field of gradients serves every number.
 */
export function fitPartitions(
  given: Sample,
  settings: Settings,
  random: Random,
  onProgress?: (done: number, total: number) => void,
): Partition[] {
  const n = given.y.length;
  const order = n > MOST_ANCHORS ? permutation(n, random) : indexRange(n);
  const sample = rowsOf(given, order);
  const best = new Map<number, Partition>();
  settings.bandwidths.forEach((bandwidth, k) => {
    const field = outerProductOfGradients(supportOf(sample), {
      bandwidth,
      passes: PASSES.whole,
      anchors: MOST_ANCHORS,
    });
    for (const count of settings.counts) {
      const partition = partitionBy(sample, field, count, bandwidth, settings, random);
      if (partition && partition.leftOut < (best.get(count)?.leftOut ?? Infinity)) best.set(count, partition);
    }
    onProgress?.(k + 1, settings.bandwidths.length);
  });
  if (best.size === 0)
    throw new FitError(
      "small-region",
      `No partition into ${settings.counts[0]} regions leaves each the ${fewestRows(given.x.cols)} rows that its index needs. Ask for fewer regions.`,
    );
  return [...best.values()]
    .sort((a, b) => a.regions.length - b.regions.length)
    .map((partition) => {
      const labels = new Int32Array(n);
      order.forEach((row, i) => (labels[row] = partition.labels[i]));
      return { ...partition, labels, anchorRows: partition.anchorRows.map((i) => order[i]) };
    });
}

export interface Placer {
  regions: { direction: ArrayLike<number>; link: Link }[];
  basis: Matrix;
  anchors: Matrix;
  anchorLabels: ArrayLike<number>;
}

/** Places new rows by their nearest neighbours, and reads off each one's link. */
export function placeRows(
  { regions, basis, anchors, anchorLabels }: Placer,
  x: Matrix,
  neighbours: number,
): { labels: Int32Array; index: Float64Array; fit: Float64Array } {
  const labels =
    regions.length > 1 ? nearestLabels(anchors, anchorLabels, multiply(x, basis), neighbours) : new Int32Array(x.rows);
  const indices = regions.map(({ direction }) => multiplyVector(x, direction));
  const index = Float64Array.from(labels, (g, i) => indices[g][i]);
  return { labels, index, fit: index.map((value, i) => linkAt(regions[labels[i]].link, value)) };
}

export const placerOf = (partition: Partition): Placer => ({ ...partition, basis: partition.field.basis });
