import { sum, take, takeRows } from "@estimand/core-linalg";
import { assignFolds, mean, resampleCases, splitFold, type Random } from "@estimand/probability";
import { defineTask, FitError, replicates, type Work } from "@estimand/registry";
import type { Plans } from "../engine/plane/options";
import { sidesOf } from "../engine/plane/search";
import type { LineOptions } from "./options";
import type { ValidationStatistics } from "./outputs";
import type { LineData } from "./read";
import { learnLine, searchLine, type Learning } from "./solve";

export interface LineValidation {
  /** The share of resamples that put each row on the same side. */
  stability?: number[];
  /** The known class that each side stands for. */
  label?: { expression: string; levels: string[] };
  statistics: ValidationStatistics;
}

function onRows(learning: Learning, rows: Int32Array): Learning {
  const minGroup = Math.max(2, Math.floor((learning.minGroup * rows.length) / learning.x.rows));
  return { ...learning, x: takeRows(learning.x, rows), y: take(learning.y, rows), minGroup };
}

/** Every row's side under the plane of a resample. */
export const resampleSides = defineTask("bootstrap", (learning: Learning) => (_, random) => {
  const plane = searchLine(onRows(learning, resampleCases(learning.y.length, random)), random);
  if (!plane) throw new FitError("no-split", "A resample had no allowed split.");
  return sidesOf(learning.x, plane);
});

/** Whether label 1 goes with the upper side more often than not. */
function upperMeansOne(sides: Uint8Array, labels: ArrayLike<number>): boolean {
  return 2 * sides.filter((side, i) => side === labels[i]).length >= sides.length;
}

/** The number of a fold's rows that a plane learned without them gets wrong. */
export const holdOutFold = defineTask(
  "fold",
  ({ learning, labels, folds }: { learning: Learning; labels: Int32Array; folds: Int32Array }) =>
    (fold, random) => {
      const { training, heldOut } = splitFold(folds, fold);
      const part = onRows(learning, training);
      const plane = learnLine(part, random);
      if (!plane) throw new FitError("no-split", "A fold had no allowed split.");
      const isUpright = upperMeansOne(sidesOf(part.x, plane), take(labels, training));
      const sides = sidesOf(learning.x, plane);
      return { wrong: heldOut.filter((i) => (sides[i] === labels[i]) !== isUpright).length, size: heldOut.length };
    },
  { slow: true },
);

export function* validateLine(
  { problem, label }: LineData,
  sides: Uint8Array,
  plans: Plans,
  options: LineOptions,
  random: Random,
): Work<LineValidation> {
  const found: LineValidation = { statistics: {} };
  if (options.bootstrap > 0) {
    const { values } = yield* replicates(resampleSides, { ...problem, plan: plans.refit }, options.bootstrap);
    // A resample's sides are matched to the fit's by majority.
    const upright = values.map((drawn) => upperMeansOne(drawn, sides));
    const agreement = (side: number, i: number): number =>
      mean(values.map((drawn, k) => Number((drawn[i] === side) === upright[k])));
    found.stability = Array.from(sides, agreement);
    found.statistics.meanStability = mean(found.stability);
  }
  if (!label) return found;
  const { expression, levels, codes } = label;
  const count = Math.min(options.folds, sides.length);
  // Without the extra direction, which has seen every outcome.
  const learning = { ...problem, plan: plans.full };
  const state = { learning, labels: codes, folds: assignFolds(sides.length, count, random) };
  const { values } = yield* replicates(holdOutFold, state, count);
  const wrong = sum(values.map((fold) => fold.wrong));
  found.statistics.crossValidatedAccuracy = 1 - wrong / sum(values.map(({ size }) => size));
  return { ...found, label: { expression, levels: upperMeansOne(sides, codes) ? [...levels] : levels.toReversed() } };
}
