import { multiplyVector, type Matrix } from "@estimand/core-linalg";
import type { ClassSizes } from "../engine/auc/variance";
import { aucOf, tallyScores } from "../engine/curve/tally";

/** Something held for each of the two classes. */
export interface ByClass<Value> {
  cases: Value;
  controls: Value;
}

/** The standardised markers, a row for each subject. */
export type Groups = ByClass<Matrix>;

/** The kernels' standard deviations, one for each marker. */
export type Bandwidths = ByClass<Float64Array>;

export function eachClass<From, To>({ cases, controls }: ByClass<From>, change: (value: From) => To): ByClass<To> {
  return { cases: change(cases), controls: change(controls) };
}

export function classSizes(groups: Groups): ClassSizes {
  return eachClass(groups, (x) => x.rows);
}

/** Everyone's score, the cases first. */
export function pooledScores({ cases, controls }: Groups, direction: ArrayLike<number>): Float64Array {
  const scores = new Float64Array(cases.rows + controls.rows);
  multiplyVector(cases, direction, scores.subarray(0, cases.rows));
  multiplyVector(controls, direction, scores.subarray(cases.rows));
  return scores;
}

export function pooledLabels({ cases, controls }: Groups): Int32Array {
  return new Int32Array(cases.rows + controls.rows).fill(1, 0, cases.rows);
}

export function unitVector(direction: Float64Array): Float64Array {
  const length = Math.hypot(...direction);
  return direction.map((value) => value / length);
}

export function mannWhitneyAuc(groups: Groups, direction: ArrayLike<number>): number {
  if (groups.cases.rows === 0 || groups.controls.rows === 0) return NaN;
  return aucOf(tallyScores(pooledScores(groups, direction), pooledLabels(groups)));
}
