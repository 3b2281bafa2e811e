import { indicesWhere, takeColumns, takeRows, indexRange, type Matrix } from "@estimand/core-linalg";
import { chiSquaredUpperTail, permutation, type Random } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import { redrawer } from "../engine/hazard/redraw";
import { searchPlane, sidesOf, type Plane, type SearchPlan } from "../engine/plane/search";
import { allSlopes, fitCox, fitWithoutPlane, riskSetsOf, subCohort, withModifiers, type Cohort } from "./cohort";
import { coxCriterion } from "./criterion";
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

const maximum = (plane: Plane | undefined): number => Math.max(0, plane?.value ?? 0);

export const permuteRows = defineTask("permutation", (searching: Searching) => {
  const { cohort, x, minGroup, slicing, plan } = searching;
  const slices = timeSlices(cohort, slicing);
  const criterion = coxCriterion(cohort, fitWithoutPlane(cohort), () => slices);
  return (_, random) =>
    maximum(searchPlane(takeRows(x, permutation(x.rows, random)), minGroup, criterion, plan, random));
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
    return maximum(
      searchQuickly(
        { ...searching, cohort: subCohort(cohort, drawn.order, drawn), x: takeRows(x, drawn.order) },
        random,
      ),
    );
  };
});

/** An ordinary Cox analysis of a given split. The estimate is of the side's first interaction, or else of the side. */
export interface SplitAnalysis {
  estimate: number;
  pValue: number;
  interactionPValue: number;
}

export function analyseSplit(cohort: Cohort, sides: Uint8Array): SplitAnalysis {
  const sets = riskSetsOf(cohort);
  const x = withModifiers(cohort, [new Float64Array(sides)]);
  const base = cohort.steady.cols;
  const full = fitCox(sets, x);
  const against = (columns: number): number => {
    const smaller = fitCox(sets, takeColumns(x, indexRange(columns)));
    const df = full.informed.length - smaller.informed.length;
    return df > 0 ? chiSquaredUpperTail(Math.max(0, 2 * (full.logLik - smaller.logLik)), df) : 1;
  };
  const key = cohort.treatments > 0 ? base + 1 : base;
  return {
    estimate: full.informed.includes(key) ? allSlopes(full, x.cols)[key] : NaN,
    pValue: against(base),
    interactionPValue: cohort.treatments > 0 ? against(base + 1) : NaN,
  };
}

const UNINFORMATIVE: SplitAnalysis = { estimate: NaN, pValue: 1, interactionPValue: 1 };

/** Learns a plane on half of the events and half of the censored rows, and analyses its split in each half. */
export const splitSample = defineTask("validation", (searching: Searching) => (_, random) => {
  const { cohort, x, minGroup } = searching;
  const [half, dealt] = [new Uint8Array(x.rows), [0, 1]];
  for (const i of permutation(x.rows, random)) half[i] = dealt[cohort.status[i]]++ % 2;
  const [training, heldOut] = [0, 1].map((which) => {
    const rows = indicesWhere(x.rows, (i) => half[i] === which);
    return { cohort: subCohort(cohort, rows), x: takeRows(x, rows) };
  });
  const plane = searchQuickly({ ...searching, ...training, minGroup: Math.max(2, Math.floor(minGroup / 2)) }, random);
  const analyse = (part: typeof training): SplitAnalysis =>
    plane && part.cohort.status.includes(1) ? analyseSplit(part.cohort, sidesOf(part.x, plane)) : UNINFORMATIVE;
  return { training: analyse(training), heldOut: analyse(heldOut) };
});
