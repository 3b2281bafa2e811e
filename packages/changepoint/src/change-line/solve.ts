import { indicesWhere, take, takeRows, type Matrix } from "@estimand/core-linalg";
import { mean, permutation, resampleCases, type Random } from "@estimand/probability";
import { defineTask, FitError } from "@estimand/registry";
import { flipped, planeAlong, searchPlane, sidesOf, type Plane, type SearchPlan } from "../engine/plane/search";
import { normalCriterion, type Outcome } from "./criterion";
import { MOST_SWEPT_ROWS, sweepLines } from "./sweep";

export interface Learning extends Outcome {
  x: Matrix;
  minGroup: number;
  plan: SearchPlan;
}

export function isSwept({ x, plan }: Learning): boolean {
  return x.cols === 2 && x.rows <= MOST_SWEPT_ROWS && plan.kind === "boosted";
}

export function searchLine(learning: Learning, random: Random): Plane | undefined {
  return searchPlane(learning.x, learning.minGroup, normalCriterion(learning), learning.plan, random);
}

/** The side with the larger mean is the upper one. */
function oriented({ x, y }: Learning, plane: Plane): Plane {
  const sides = sidesOf(x, plane);
  return mean(y, sides) >= mean(y) ? plane : flipped(plane);
}

export function learnLine(learning: Learning, random: Random): Plane | undefined {
  const { x, minGroup } = learning;
  const swept = isSwept(learning) && sweepLines(x, minGroup, learning);
  const plane = swept ? planeAlong(x, minGroup, normalCriterion(learning), swept) : searchLine(learning, random);
  return plane && oriented(learning, plane);
}

function onRows(learning: Learning, rows: Int32Array): Learning {
  const { x, y, minGroup } = learning;
  const part = takeRows(x, rows);
  return {
    ...learning,
    x: part,
    y: take(y, rows),
    minGroup: Math.max(2, Math.floor((minGroup * rows.length) / x.rows)),
  };
}

export const permuteOutcome = defineTask("permutation", (learning: Learning) => (_, random) => {
  const y = take(learning.y, permutation(learning.y.length, random));
  return Math.max(0, searchLine({ ...learning, y }, random)?.value ?? 0);
});

/** Every row's side under the plane of a resample. */
export const resampleSides = defineTask("bootstrap", (learning: Learning) => (_, random) => {
  const plane = searchLine(onRows(learning, resampleCases(learning.y.length, random)), random);
  if (!plane) throw new FitError("no-split", "A resample had no allowed split.");
  return sidesOf(learning.x, plane);
});

/** Whether label 1 goes with the upper side more often than not. */
export function upperMeansOne(sides: Uint8Array, labels: ArrayLike<number>): boolean {
  return 2 * sides.filter((side, i) => side === labels[i]).length >= sides.length;
}

/** The number of a fold's rows that a plane learned without them gets wrong. */
export const holdOutFold = defineTask(
  "fold",
  ({ learning, labels, folds }: { learning: Learning; labels: Int32Array; folds: Int32Array }) =>
    (fold, random) => {
      const kept = indicesWhere(folds.length, (i) => folds[i] !== fold);
      const training = onRows(learning, kept);
      const plane = learnLine(training, random);
      if (!plane) throw new FitError("no-split", "A fold had no allowed split.");
      const isUpright = upperMeansOne(sidesOf(training.x, plane), take(labels, kept));
      const wrong = sidesOf(learning.x, plane).filter(
        (side, i) => folds[i] === fold && (side === labels[i]) !== isUpright,
      );
      return { wrong: wrong.length, size: folds.length - kept.length };
    },
  { slow: true },
);
