import { sum } from "@estimand/core-linalg";
import { aucOf, type Ranking, type Tally } from "../curve/tally";

export const VARIANCES = ["delong", "bamber", "hanley-mcneil-1", "hanley-mcneil-2", "newcombe"] as const;
export type VarianceMethod = (typeof VARIANCES)[number];

export interface ClassSizes {
  cases: number;
  controls: number;
}

export interface AucEstimate extends ClassSizes {
  auc: number;
  variance: number;
  /** Of the t reference; the normal one when left out. */
  df?: number;
}

/** All that the five variances need. A subject's placement is the share of the other class that it is rightly ordered with. */
export interface AucMoments extends ClassSizes {
  auc: number;
  /** The mean squared deviation of the placements from the AUC, in each class. */
  caseSpread: number;
  controlSpread: number;
  /** The share of case-control pairs that are tied. */
  tied: number;
}

export function aucMoments(tally: Tally): AucMoments {
  const { cases, controls } = tally;
  const caseCount = sum(cases);
  const controlCount = sum(controls);
  const auc = aucOf(tally);
  let casesAbove = caseCount;
  let controlsBelow = 0;
  let caseSquares = 0;
  let controlSquares = 0;
  let ties = 0;
  for (let k = 0; k < cases.length; k++) {
    const ofCase = (controlsBelow + 0.5 * controls[k]) / controlCount - auc;
    const ofControl = (casesAbove - 0.5 * cases[k]) / caseCount - auc;
    caseSquares += cases[k] * ofCase * ofCase;
    controlSquares += controls[k] * ofControl * ofControl;
    ties += cases[k] * controls[k];
    controlsBelow += controls[k];
    casesAbove -= cases[k];
  }
  return {
    auc,
    cases: caseCount,
    controls: controlCount,
    caseSpread: caseSquares / caseCount,
    controlSpread: controlSquares / controlCount,
    tied: ties / (caseCount * controlCount),
  };
}

/** Newcombe's (2006) variance, which depends on the data through the AUC alone. */
export function newcombeVariance(auc: number, { cases, controls }: ClassSizes): number {
  const size = (cases + controls) / 2;
  const inflation = 2 * size - 1 - (3 * size - 3) / ((2 - auc) * (1 + auc));
  return (auc * (1 - auc) * inflation) / ((cases - 1) * (controls - 1));
}

/** The variances of Cho, Matthews and Harel (2018, section 2), Bamber's in the form that stays unbiased under ties. */
export function aucVariance(moments: AucMoments, method: VarianceMethod): number {
  const { auc, cases, controls, caseSpread, controlSpread, tied } = moments;
  const pairs = (cases - 1) * (controls - 1);
  const ofOnePair = auc * (1 - auc) - tied / 4;
  const hanleyMcNeil = (ofControls: number, ofCases: number): number =>
    (ofOnePair + (cases - 1) * ofControls + (controls - 1) * ofCases) / pairs;
  switch (method) {
    case "delong":
      return caseSpread / (cases - 1) + controlSpread / (controls - 1);
    case "bamber":
      return Math.max(0, (cases * controlSpread + controls * caseSpread - ofOnePair) / pairs);
    case "hanley-mcneil-1":
      return hanleyMcNeil(controlSpread, caseSpread);
    case "hanley-mcneil-2":
      return hanleyMcNeil(auc / (2 - auc) - auc * auc, (2 * auc * auc) / (1 + auc) - auc * auc);
    case "newcombe":
      return newcombeVariance(auc, moments);
  }
}

export function estimateAuc(tally: Tally, method: VarianceMethod): AucMoments & AucEstimate {
  const moments = aucMoments(tally);
  return { ...moments, variance: aucVariance(moments, method) };
}

/** Each row's placement less the AUC, scaled so that the products of two markers' values sum to DeLong's covariance. */
export function placementInfluence(tally: Tally, { order, ranks }: Ranking, isCase: ArrayLike<number>): Float64Array {
  const { cases, controls } = tally;
  const caseCount = sum(cases);
  const controlCount = sum(controls);
  const auc = aucOf(tally);
  const [caseScale, controlScale] = [caseCount, controlCount].map((count) => Math.sqrt(count * (count - 1)));
  const byRank = new Float64Array(2 * cases.length);
  for (let k = 0, casesAbove = caseCount, controlsBelow = 0; k < cases.length; k++) {
    byRank[2 * k] = ((casesAbove - 0.5 * cases[k]) / caseCount - auc) / controlScale;
    byRank[2 * k + 1] = ((controlsBelow + 0.5 * controls[k]) / controlCount - auc) / caseScale;
    controlsBelow += controls[k];
    casesAbove -= cases[k];
  }
  const influence = new Float64Array(ranks.length);
  for (let k = 0; k < order.length; k++) influence[order[k]] = byRank[2 * ranks[k] + isCase[order[k]]];
  return influence;
}
