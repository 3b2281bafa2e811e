import { dot, multiplyVector, toArray } from "@estimand/core-linalg";
import { resampleCases, splitFold } from "@estimand/probability";
import { defineTask, type Replicate } from "@estimand/registry";
import type { Sample } from "./gradients";
import { linkAt, smoothLink, type Link } from "./link";
import { fitPartitions, membersOf, placerOf, placeRows, rowsOf, type Settings } from "./regions";

interface Validation {
  sample: Sample;
  settings: Settings;
  folds: Int32Array;
}

export type FoldErrors = { count: number; errors: number[] };

/** The whole procedure without one fold, and for each number of regions its errors in that fold. */
function validator({ sample, settings, folds }: Validation): Replicate<FoldErrors[]> {
  return (fold, random) => {
    const { training, heldOut } = splitFold(folds, fold);
    const { x, y } = rowsOf(sample, heldOut);
    return fitPartitions(rowsOf(sample, training), settings, random).map((partition) => {
      const { fit } = placeRows(placerOf(partition), x, settings.neighbours);
      return { count: partition.regions.length, errors: toArray(fit.map((value, i) => y[i] - value)) };
    });
  };
}

export const crossValidate = defineTask("cross-validation", validator, { slow: true });

interface Bootstrap {
  sample: Sample;
  settings: Settings;
  labels: Int32Array;
  regions: { direction: Float64Array; link: Link; bandwidth: number }[];
  /** The rows whose labels are followed. */
  watched: Int32Array;
}

/** For each original region, the new one that shares most rows with it, largest overlaps first. */
function matchRegions(original: ArrayLike<number>, labels: Int32Array, count: number): number[] {
  const overlap = new Float64Array(count * count);
  labels.forEach((label, i) => overlap[original[i] * count + label]++);
  const match = Array<number>(count).fill(-1);
  for (const cell of [...overlap.keys()].sort((a, b) => overlap[b] - overlap[a])) {
    const g = Math.floor(cell / count);
    const h = cell % count;
    if (match[g] < 0 && !match.includes(h)) match[g] = h;
  }
  return match;
}

/** The partition, indices and links of a resample, with its regions and signs matched to the original's. */
export const bootstrapRegions = defineTask("bootstrap", ({ sample, settings, labels, regions, watched }: Bootstrap) => {
  const watchedRows = rowsOf(sample, watched).x;
  return (_, random) => {
    const rows = resampleCases(labels.length, random);
    const resample = rowsOf(sample, rows);
    const [partition] = fitPartitions(resample, settings, random);
    const original = rows.map((row) => labels[row]);
    const match = matchRegions(original, partition.labels, regions.length);
    const placed = placeRows(placerOf(partition), watchedRows, settings.neighbours).labels;
    return {
      regions: regions.map(({ direction, link: { from, to, values }, bandwidth }, g) => {
        const found = partition.regions[match[g]];
        const sign = dot(found.direction, direction) < 0 ? -1 : 1;
        // Only once it is matched is it known which region's bandwidth the link should have.
        const members = rowsOf(resample, membersOf(partition.labels, match[g]));
        const { link } = smoothLink(multiplyVector(members.x, found.direction), members.y, bandwidth);
        return {
          direction: toArray(found.direction.map((value) => sign * value)),
          link: values.map((__, k) => linkAt(link, sign * (from + ((to - from) * k) / (values.length - 1)))),
        };
      }),
      kept: Uint8Array.from(watched, (row, k) => Number(placed[k] === match[labels[row]])),
    };
  };
});
