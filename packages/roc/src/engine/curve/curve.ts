import { linspace, sum, toArray } from "@estimand/core-linalg";
import type { Tally } from "./tally";

/** Point k, the k-th cut, calls a subject positive from the k-th distinct value up: specificity rises from 0 to 1. */
export interface RocCurve {
  specificity: Float64Array;
  sensitivity: Float64Array;
}

/** Shares that differ by less than this are one share, rounded in two ways. */
export const SAME_SHARE = 1e-12;

/** The specificities at which bands and averaged curves are taken. */
export const GRID: readonly number[] = toArray(linspace(0, 1, 101));

export function emptyCurve(values: number): RocCurve {
  return { specificity: new Float64Array(values + 1), sensitivity: new Float64Array(values + 1) };
}

export function curveOf({ cases, controls }: Tally, out: RocCurve = emptyCurve(cases.length)): RocCurve {
  const { specificity, sensitivity } = out;
  const caseCount = sum(cases);
  const controlCount = sum(controls);
  let casesBelow = 0;
  let controlsBelow = 0;
  specificity[0] = 0;
  sensitivity[0] = 1;
  for (let k = 0; k < cases.length; k++) {
    specificity[k + 1] = (controlsBelow += controls[k]) / controlCount;
    sensitivity[k + 1] = (caseCount - (casesBelow += cases[k])) / caseCount;
  }
  return out;
}

/** The curve with the roles of the two classes exchanged, so that whatever is read by specificity can be by sensitivity. */
export function mirror({ specificity, sensitivity }: RocCurve): RocCurve {
  return { specificity: sensitivity.slice().reverse(), sensitivity: specificity.slice().reverse() };
}

/** The sensitivity at each ascending specificity: linear between points, and the top of a vertical stretch. */
export function sensitivitiesAt({ specificity, sensitivity }: RocCurve, targets: readonly number[]): number[] {
  const found = targets.slice();
  for (let t = 0, k = 0; t < targets.length; t++) {
    const target = targets[t];
    while (specificity[k] < target - SAME_SHARE) k++;
    const beyond = specificity[k] - target;
    found[t] =
      beyond <= SAME_SHARE
        ? sensitivity[k]
        : sensitivity[k] + (beyond * (sensitivity[k - 1] - sensitivity[k])) / (specificity[k] - specificity[k - 1]);
  }
  return found;
}

/** The area under the curve between two specificities. */
export function partialArea({ specificity, sensitivity }: RocCurve, [low, high]: readonly number[]): number {
  let area = 0;
  for (let k = 1; k < specificity.length; k++) {
    const from = Math.max(low, specificity[k - 1]);
    const to = Math.min(high, specificity[k]);
    if (to <= from) continue;
    const share = ((from + to) / 2 - specificity[k - 1]) / (specificity[k] - specificity[k - 1]);
    area += (to - from) * (sensitivity[k - 1] + share * (sensitivity[k] - sensitivity[k - 1]));
  }
  return area;
}

/** McClish's (1989) scale, on which the diagonal has 1/2 and a perfect marker 1. */
export function standardiseArea(area: number, [low, high]: readonly number[]): number {
  const diagonal = (high - low) * (1 - (low + high) / 2);
  return (1 + (area - diagonal) / (high - low - diagonal)) / 2;
}

export interface BestRule {
  criterion: "youden" | "closest-topleft";
  /** The weight of specificity against sensitivity (Perkins and Schisterman 2006). */
  weight: number;
}

const CUTS_IN_BLOCK = 16;

function lossOf(sensitivity: number, specificity: number, { criterion, weight }: BestRule): number {
  const missed = 1 - sensitivity;
  const alarms = 1 - specificity;
  return criterion === "youden" ? missed + weight * alarms : missed * missed + weight * alarms * alarms;
}

/** Every cut that is best by the rule, ascending. */
export function bestCuts({ specificity, sensitivity }: RocCurve, rule: BestRule): number[] {
  const size = specificity.length;
  const slack = SAME_SHARE * Math.min(1, rule.weight);
  let least = Infinity;
  for (let k = 0; k < size; k += CUTS_IN_BLOCK) least = Math.min(least, lossOf(sensitivity[k], specificity[k], rule));
  let cuts: number[] = [];
  for (let from = 0; from < size; from += CUTS_IN_BLOCK) {
    const to = Math.min(size, from + CUTS_IN_BLOCK);
    // No cut in a block beats its first sensitivity together with its last specificity.
    if (lossOf(sensitivity[from], specificity[to - 1], rule) > least + slack) continue;
    for (let k = from; k < to; k++) {
      const loss = lossOf(sensitivity[k], specificity[k], rule);
      if (loss < least - slack) {
        least = loss;
        cuts = [k];
      } else if (loss <= least + slack) cuts.push(k);
    }
  }
  return cuts;
}

/** The midpoint between the distinct values on either side of a cut; infinite at the two ends. */
export function thresholdAt(values: Float64Array, cut: number): number {
  if (cut === 0) return -Infinity;
  if (cut === values.length) return Infinity;
  const middle = values[cut - 1] / 2 + values[cut] / 2;
  return middle > values[cut - 1] ? middle : values[cut];
}
