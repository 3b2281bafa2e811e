import { lawOfDraws, type NullLaw } from "../search/null-law";
import type { Likelihoods } from "./outputs";
import type { Criterion, Plane, SearchPlan } from "./search";

/** The test's own, shorter search of the data, and the law of that search's maximum. */
export interface PlaneTest {
  plane?: Plane;
  law: NullLaw;
  statistic: number;
  pValue: number;
}

export interface PlaneSolution {
  criterion: Criterion;
  plan: SearchPlan;
  plane: Plane;
  sides: Uint8Array;
  /** No plane at all does better. */
  isExact: boolean;
  test?: PlaneTest;
  likelihoods: Likelihoods;
}

/** What a search contributes to the test: its best value, and 0 where it found no plane. */
export function maximumOf(plane: Plane | undefined): number {
  return Math.max(0, plane?.value ?? 0);
}

/** Sets a search of the data against the maxima of null samples, where any were drawn. */
export function planeTest(plane: Plane | undefined, maxima: number[], samples: string): PlaneTest | undefined {
  if (maxima.length === 0) return undefined;
  const law = lawOfDraws(maxima, samples);
  return { plane, law, statistic: maximumOf(plane), pValue: law.tail(maximumOf(plane)) };
}
