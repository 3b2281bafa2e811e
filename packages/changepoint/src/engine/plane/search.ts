// The sieve engine of both plane methods: they differ only in the criterion that scores a split.
import { columnOf, indicesWhere, multiplyVector, rowOf, take, type Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import type { Profile } from "../search/profile-plot";
import { LineUp } from "./line-up";
import { inverseRegression } from "./sir";
import { booster, type Slices } from "./slices";
import { covarianceDirection, normalise } from "./space";

export interface Criterion {
  /**
   * The best cut of a line-up, with twice its log likelihood ratio: −∞ where no cut is allowed. A criterion that screens
   * the cuts fits the best `refits` of them exactly, and with 0 returns the screen's own value. `profile` receives the
   * value of each cut that was fitted.
   */
  best(lineUp: LineUp, refits: number, profile?: Float64Array): { cut: number; value: number };
  slices(): Slices;
  /** Outcomes whose linear regression on the covariates may point along the plane's normal. */
  signals: Float64Array[];
}

/** A row is above where its projection is at least the threshold. */
export interface Plane {
  direction: Float64Array;
  threshold: number;
  value: number;
}

export interface SearchPlan {
  kind: "boosted" | "simple" | "sir" | "linear";
  sieve: Matrix;
  /** Further directions for the boosted sieve to try as they are. */
  extra: Float64Array[];
  polish: number;
  /** How many of the best directions get a closer scan at the end, and with how many exact fits each. */
  finalists: number;
  refits: number;
  /** Exact fits along every other direction. */
  sieveRefits: number;
}

const POLISH_REFITS = 2;

function plainDirections(x: Matrix, criterion: Criterion, slices: Slices, { kind, extra }: SearchPlan): Float64Array[] {
  if (kind === "simple") return [];
  const sir = (): Float64Array => columnOf(inverseRegression(x, slices).vectors, 0);
  if (kind === "sir") return [sir()];
  const linear = criterion.signals.map((signal) => covarianceDirection(x, signal));
  return kind === "linear" ? [extra[0] ?? linear[0]] : [...extra, sir(), ...linear];
}

/** The best plane that the plan finds; undefined where no direction has an allowed cut. */
export function searchPlane(
  x: Matrix,
  minGroup: number,
  criterion: Criterion,
  plan: SearchPlan,
  random: Random,
): Plane | undefined {
  const lineUp = new LineUp(x, minGroup);
  const leaders: Plane[] = [];
  const consider = (direction: Float64Array, refits: number): void => {
    const { cut, value } = criterion.best(lineUp.along(direction), refits);
    if (!(value > (leaders[plan.finalists - 1]?.value ?? -Infinity))) return;
    // An equal value is the same partition again.
    if (leaders.some((leader) => Math.abs(leader.value - value) < 1e-7)) return;
    leaders.push({ direction: direction.slice(), threshold: lineUp.threshold(cut), value });
    leaders.sort((a, b) => b.value - a.value).splice(plan.finalists);
  };
  if (x.cols === 1) {
    consider(Float64Array.of(1), plan.refits);
    return leaders[0];
  }

  const slices = criterion.slices();
  for (const direction of plainDirections(x, criterion, slices, plan)) {
    const unit = direction.slice();
    if (normalise(unit)) consider(unit, plan.refits);
  }
  const trial = new Float64Array(x.cols);
  const boost = plan.kind === "boosted" ? booster(x, slices) : undefined;
  for (let k = 0; k < plan.sieve.rows; k++) {
    trial.set(rowOf(plan.sieve, k));
    if (boost) {
      const { cut, value } = criterion.best(lineUp.along(trial), 0);
      if (value === -Infinity || !boost(lineUp.order, cut, trial)) continue;
    }
    consider(trial, plan.sieveRefits);
  }
  for (let step = 0; step < plan.polish && leaders.length > 0; step++) {
    const reach = (0.4 * 20 ** -random.uniform()) / Math.sqrt(x.cols);
    for (let j = 0; j < x.cols; j++) trial[j] = leaders[0].direction[j] + reach * random.normal();
    if (normalise(trial)) consider(trial, Math.max(POLISH_REFITS, plan.sieveRefits));
  }
  if (plan.refits > plan.sieveRefits) for (const { direction } of [...leaders]) consider(direction, plan.refits);
  return leaders[0];
}

/** The best plane along one direction. */
export function planeAlong(x: Matrix, minGroup: number, criterion: Criterion, direction: Float64Array): Plane {
  const lineUp = new LineUp(x, minGroup).along(direction);
  const { cut, value } = criterion.best(lineUp, Infinity);
  return { direction, threshold: lineUp.threshold(cut), value };
}

/** The criterion at each cut along a plane's normal, against the distance from the plane. */
export function profileAcross(
  x: Matrix,
  minGroup: number,
  criterion: Criterion,
  plane: Plane,
  refits: number,
): Profile {
  const lineUp = new LineUp(x, minGroup).along(plane.direction);
  const values = new Float64Array(x.rows).fill(-Infinity);
  criterion.best(lineUp, refits, values);
  const cuts = indicesWhere(x.rows, (cut) => Number.isFinite(values[cut]));
  return { at: Float64Array.from(cuts, (cut) => lineUp.threshold(cut) - plane.threshold), value: take(values, cuts) };
}

/** 1 for each row that is above the plane. */
export function sidesOf(x: Matrix, { direction, threshold }: Plane): Uint8Array {
  return Uint8Array.from(multiplyVector(x, direction), (projection) => Number(projection >= threshold));
}

export function flipped({ direction, threshold, value }: Plane): Plane {
  return { direction: direction.map((weight) => -weight), threshold: -threshold, value };
}
