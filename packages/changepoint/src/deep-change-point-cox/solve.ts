import { extent, sum } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import type { Work } from "@estimand/registry";
import {
  fitDeepEffects,
  fitFixedEffects,
  orthogonalise,
  planLearning,
  type Cohort,
  type EffectsFit,
  type Features,
  type Learning,
} from "@estimand/survival/deep";
import { sidesAt } from "./candidates";
import type { ChangeOptions } from "./options";
import { profileThreshold, type Profile, type Search } from "./profile";
import type { ChangeData } from "./read";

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

export interface Located {
  at: number;
  /** The least value beyond it. */
  nextValue: number;
  isAbove: Uint8Array;
  /** Where the change point was estimated. */
  location?: Location;
  /** Where the effects are learned by networks. */
  learning?: Learning;
  /** The fit without a change, where the search or the test needs one. */
  nullFit?: EffectsFit;
}

function locateWith({ cohort: { outcomes, linear }, by, candidates }: ChangeData, features: Features): Location {
  const search = { outcomes, linear, features, by, candidates };
  const profile = profileThreshold(search);
  return { at: candidates[profile.best], search, profile, cycles: 0, settled: true };
}

/** Alternates training at a threshold with a search of every threshold (Huang et al. 2026, algorithm 2). */
function* refineLocation(data: ChangeData, learning: Learning, start: Location): Work<Location> {
  let found = start;
  for (let cycles = 1; ; cycles++) {
    const before = sidesAt(data.by, found.at);
    const deep = yield* fitDeepEffects(data.cohort, learning, before);
    found = locateWith(data, deep.features);
    const settled = Math.abs(sum(sidesAt(data.by, found.at)) - sum(before)) <= SETTLED_SHARE * before.length;
    if (settled || cycles === MOST_CYCLES) return { ...found, deep, cycles, settled };
  }
}

export function* locateChange(data: ChangeData, options: ChangeOptions, random: Random): Work<Located> {
  const { cohort, by } = data;
  const { changePoint } = options;
  const fixedNull = fitFixedEffects(cohort, options.effects);
  const guess = options.tune > 0 ? sidesAt(by, changePoint ?? locateWith(data, fixedNull.features).at) : undefined;
  const learning = yield* planLearning(cohort, options, random, guess);
  const needsNull = changePoint === undefined || options.test !== "none";
  const nullFit = learning && needsNull ? yield* fitDeepEffects(cohort, learning) : fixedNull;
  let location = changePoint === undefined ? locateWith(data, nullFit.features) : undefined;
  if (location && learning) location = yield* refineLocation(data, learning, location);
  const at = location?.at ?? Number(changePoint);
  const [nextValue] = extent(by.filter((value) => value > at));
  return { at, nextValue, isAbove: sidesAt(by, at), location, learning, ...(needsNull && { nullFit }) };
}

export function* fitAtChange(cohort: Cohort, located: Located, options: ChangeOptions): Work<EffectsFit> {
  const { isAbove, location, learning } = located;
  if (!learning) return fitFixedEffects(cohort, options.effects, isAbove);
  const deep = location?.deep ?? (yield* fitDeepEffects(cohort, learning, isAbove));
  return yield* orthogonalise(cohort, learning, deep, isAbove);
}
