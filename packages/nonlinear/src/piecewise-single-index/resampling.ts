import { dot, indicesWhere, multiplyVector, toArray } from "@estimand/core-linalg";
import { resampleCases } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import type { Sample } from "./gradients";
import { linkAt, smoothLink, type Link } from "./link";
import { fitPartitions, placeRows, placerOf, rowsOf, type Settings } from "./regions";

interface Validation {
  sample: Sample;
  settings: Settings;
  folds: Int32Array;
}

/** The whole procedure without one fold, and for each number of regions its errors in that fold. */
export const crossValidate = defineTask(
  "cross-validation",
  ({ sample, settings, folds }: Validation) =>
    (fold, random) => {
      const [training, held] = [false, true].map((side) =>
        rowsOf(
          sample,
          indicesWhere(folds.length, (i) => (folds[i] === fold) === side),
        ),
      );
      return fitPartitions(training, settings, random).map((partition) => ({
        count: partition.regions.length,
        errors: toArray(
          placeRows(placerOf(partition), held.x, settings.neighbours).fit.map((fit, i) => held.y[i] - fit),
        ),
      }));
    },
  { slow: true },
);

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
    const [g, h] = [Math.floor(cell / count), cell % count];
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
    const match = matchRegions(
      rows.map((row) => labels[row]),
      partition.labels,
      regions.length,
    );
    const placed = placeRows(placerOf(partition), watchedRows, settings.neighbours).labels;
    return {
      regions: regions.map(({ direction, link: { from, to, values }, bandwidth }, g) => {
        const found = partition.regions[match[g]];
        const sign = dot(found.direction, direction) < 0 ? -1 : 1;
        // Only once it is matched is it known which region's bandwidth the link should have.
        const members = rowsOf(
          resample,
          indicesWhere(rows.length, (i) => partition.labels[i] === match[g]),
        );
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
