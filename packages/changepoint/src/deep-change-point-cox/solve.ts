import { sum } from "@estimand/core-linalg";
import type { Work } from "@estimand/registry";
import { fitDeepEffects, type Cohort, type EffectsFit, type Features, type Learning } from "@estimand/survival/deep";
import { sidesAt } from "./candidates";
import { profileThreshold, type Profile, type Search } from "./profile";

const MOST_CYCLES = 4;
/** The networks are not trained again for a move of the threshold past a smaller share of the rows. */
const SETTLED_SHARE = 0.02;

export interface Location {
  at: number;
  search: Search;
  profile: Profile;
  /** The networks of the last cycle. */
  deep?: Required<EffectsFit>;
  cycles: number;
  settled: boolean;
}

export function locateWith(
  { outcomes, linear }: Cohort,
  features: Features,
  by: Float64Array,
  candidates: Float64Array,
): Location {
  const search = { outcomes, linear, features, by, candidates };
  const profile = profileThreshold(search);
  return { at: candidates[profile.best], search, profile, cycles: 0, settled: true };
}

/** Alternates training at a threshold with a search of every threshold (Huang et al. 2026, algorithm 2). */
export function* refineLocation(cohort: Cohort, learning: Learning, start: Location): Work<Location> {
  const { by, candidates } = start.search;
  for (let cycles = 1, { at } = start; ; cycles++) {
    const before = sidesAt(by, at);
    const deep = yield* fitDeepEffects(cohort, learning, before);
    const found = locateWith(cohort, deep.features, by, candidates);
    at = found.at;
    const settled = Math.abs(sum(sidesAt(by, at)) - sum(before)) <= SETTLED_SHARE * by.length;
    if (settled || cycles === MOST_CYCLES) return { ...found, deep, cycles, settled };
  }
}
