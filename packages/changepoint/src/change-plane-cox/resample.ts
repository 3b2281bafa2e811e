import { takeRows, type Matrix } from "@estimand/core-linalg";
import { permutation, type Random } from "@estimand/probability";
import { defineTask, replicates, type Work } from "@estimand/registry";
import { redrawer } from "../engine/hazard/redraw";
import { searchPlane, type Plane, type SearchPlan } from "../engine/plane/search";
import { maximumOf, planeTest, type PlaneTest } from "../engine/plane/solution";
import { fitWithoutPlane, subCohort, type Cohort } from "./cohort";
import { coxCriterion } from "./criterion";
import type { PlaneCoxOptions } from "./options";
import { timeSlices, type Slicing } from "./time-slices";

export interface Searching {
  cohort: Cohort;
  x: Matrix;
  minGroup: number;
  slicing: Slicing;
  plan: SearchPlan;
}

/** A search with marginal weights for the censored rows, quick enough to repeat. */
export function searchQuickly({ cohort, x, minGroup, slicing, plan }: Searching, random: Random): Plane | undefined {
  if (!cohort.status.includes(1)) return undefined;
  const criterion = coxCriterion(cohort, fitWithoutPlane(cohort), () => timeSlices(cohort, slicing));
  return searchPlane(x, minGroup, criterion, plan, random);
}

export const permuteRows = defineTask("permutation", (searching: Searching) => {
  const { cohort, x, minGroup, slicing, plan } = searching;
  const slices = timeSlices(cohort, slicing);
  const criterion = coxCriterion(cohort, fitWithoutPlane(cohort), () => slices);
  return (_, random) =>
    maximumOf(searchPlane(takeRows(x, permutation(x.rows, random)), minGroup, criterion, plan, random));
});

/**
 * Draws new times from the Cox fit without a plane, and keeps every covariate as it is. Only the order of the times
 * matters, so they are drawn on the scale of the baseline's cumulative hazard.
 */
export const redrawTimes = defineTask("bootstrap", (searching: Searching) => {
  const { cohort, x } = searching;
  const { risk, clock } = fitWithoutPlane(cohort);
  const redraw = redrawer({ time: clock, status: cohort.status });
  return (_, random) => {
    const drawn = redraw((i) => random.exponential() / risk[i], random);
    const redrawn = { ...searching, cohort: subCohort(cohort, drawn), x: takeRows(x, drawn.order) };
    return maximumOf(searchQuickly(redrawn, random));
  };
});

export function* testPlane(
  searching: Searching,
  tested: Plane | undefined,
  { test = searching.cohort.steady.cols > 0 ? "bootstrap" : "permutation", nullDraws }: PlaneCoxOptions,
): Work<PlaneTest | undefined> {
  const permutes = test === "permutation";
  const { values } = yield* replicates(permutes ? permuteRows : redrawTimes, searching, nullDraws);
  const samples = permutes
    ? "permutations of the plane's covariates"
    : "bootstrap samples from the Cox model without a plane";
  return planeTest(tested, values, samples);
}
