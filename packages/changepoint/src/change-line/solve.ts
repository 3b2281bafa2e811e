import { dot, take, type Matrix } from "@estimand/core-linalg";
import { mean, permutation, type Random } from "@estimand/probability";
import { defineTask, replicates, type Work } from "@estimand/registry";
import type { Plans } from "../engine/plane/options";
import type { Likelihoods } from "../engine/plane/outputs";
import { flipped, planeAlong, searchPlane, sidesOf, type Plane, type SearchPlan } from "../engine/plane/search";
import { maximumOf, planeTest, type PlaneSolution } from "../engine/plane/solution";
import { covarianceDirection } from "../engine/plane/space";
import { normalCriterion, type Outcome } from "./criterion";
import { describeGroup, normalLogLik } from "./groups";
import { MOST_SWEPT_ROWS, sweepLines } from "./sweep";

export interface LineProblem extends Outcome {
  x: Matrix;
  minGroup: number;
}

export interface Learning extends LineProblem {
  plan: SearchPlan;
}

function isSwept({ x, plan }: Learning): boolean {
  return x.cols === 2 && x.rows <= MOST_SWEPT_ROWS && plan.kind === "boosted";
}

export function searchLine(learning: Learning, random: Random): Plane | undefined {
  return searchPlane(learning.x, learning.minGroup, normalCriterion(learning), learning.plan, random);
}

/** The side with the larger mean is the upper one. */
export function learnLine(learning: Learning, random: Random): Plane | undefined {
  const { x, y, minGroup } = learning;
  const swept = isSwept(learning) && sweepLines(x, minGroup, learning);
  const plane = swept ? planeAlong(x, minGroup, normalCriterion(learning), swept) : searchLine(learning, random);
  if (!plane) return undefined;
  return mean(y, sidesOf(x, plane)) >= mean(y) ? plane : flipped(plane);
}

export const permuteOutcome = defineTask("permutation", (learning: Learning) => (_, random) => {
  const y = take(learning.y, permutation(learning.y.length, random));
  return maximumOf(searchLine({ ...learning, y }, random));
});

function likelihoodsOf({ x, y, equalVariances }: LineProblem, plane: Plane): Likelihoods {
  const { n, variance } = describeGroup(y);
  const slopes = covarianceDirection(x, y).map((total) => total / n);
  const nullLogLik = normalLogLik(n, variance);
  const logLik = nullLogLik + plane.value / 2;
  const linearLogLik = normalLogLik(n, Math.max(1e-16 * variance, variance - dot(slopes, slopes)));
  const aic = 2 * (x.cols + (equalVariances ? 3 : 4) - logLik);
  return { logLik, nullLogLik, linearLogLik, aic, linearAic: 2 * (x.cols + 2 - linearLogLik) };
}

/** Undefined where no cut is allowed. */
export function* solveLine(
  problem: LineProblem,
  plans: Plans,
  draws: number,
  random: Random,
): Work<PlaneSolution | undefined> {
  const testing = { ...problem, plan: plans.test };
  const tested = searchLine(testing, random);
  const plan = { ...plans.full, extra: tested && plans.full.kind === "boosted" ? [tested.direction] : [] };
  const plane = learnLine({ ...problem, plan }, random);
  if (!plane) return undefined;
  const { values } = yield* replicates(permuteOutcome, testing, draws);
  return {
    criterion: normalCriterion(problem),
    plan,
    plane,
    sides: sidesOf(problem.x, plane),
    isExact: problem.x.cols === 1 || isSwept({ ...problem, plan }),
    test: planeTest(tested, values, "permutations of the outcome"),
    likelihoods: likelihoodsOf(problem, plane),
  };
}
