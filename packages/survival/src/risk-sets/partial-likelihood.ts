import {
  addScaled,
  crossProduct,
  extent,
  matrix,
  multiplyTransposedVector,
  multiplyVector,
  type Matrix,
} from "@estimand/core-linalg";
import type { Quadratic } from "@estimand/optim";
import type { RiskSets } from "./risk-sets";
import { accumulate, MOST_CANCELLATION, sweepRiskSets } from "./sweep";

/** A Cox problem, with every array in the sorted row order of `sets`. */
export interface CoxProblem {
  sets: RiskSets;
  x: Matrix;
  offset?: Float64Array;
  /** Each row's weight in the risk sets. */
  weights: Float64Array;
  /** Each row's weight as an event: usually its weight times its status. Positive only where the status is 1. */
  eventWeights: Float64Array;
  ties: "efron" | "breslow";
}

/**
 * One term of the partial likelihood. Breslow's rule has one for each event time; Efron's has one for each tied event,
 * with a growing `share` of the tied rows taken out of the risk set. `mean` is reused between visits.
 */
export type TermVisitor = (t: number, weight: number, riskSum: number, mean: Float64Array, share: number) => void;

/** Writes w exp(η − shift) to `risk`. Returns the shift, which keeps exp finite, and the events' total of η − shift. */
export function relativeRisks(
  { x, offset, weights, eventWeights }: CoxProblem,
  slopes: ArrayLike<number>,
  risk: Float64Array,
): { shift: number; eventTotal: number } {
  multiplyVector(x, slopes, risk);
  if (offset) addScaled(risk, 1, offset);
  const shift = Math.max(0, extent(risk)[1] - 200);
  let eventTotal = 0;
  for (let i = 0; i < risk.length; i++) {
    eventTotal += eventWeights[i] * (risk[i] - shift);
    risk[i] = weights[i] * Math.exp(risk[i] - shift);
  }
  return { shift, eventTotal };
}

/** Visits every term, so that the likelihood, curves and residuals cannot disagree about ties. */
export function visitTerms({ sets, x, eventWeights, ties }: CoxProblem, risk: Float64Array, visit: TermVisitor): void {
  const { cols: p, data } = x;
  const { firstRow } = sets;
  const mean = new Float64Array(p);
  const tiedSum = new Float64Array(p);
  sweepRiskSets(sets, x, risk, (t, endRow, riskSum, weightedSum) => {
    let events = 0;
    let weight = 0;
    for (let i = firstRow[t]; i < endRow; i++) {
      weight += eventWeights[i];
      if (eventWeights[i] > 0) events++;
    }
    if (events === 0) return;
    if (events === 1 || ties === "breslow") {
      const inverse = 1 / riskSum;
      for (let j = 0; j < p; j++) mean[j] = weightedSum[j] * inverse;
      return visit(t, weight, riskSum, mean, 0);
    }
    let tiedRisk = 0;
    tiedSum.fill(0);
    for (let i = firstRow[t]; i < endRow; i++) {
      if (eventWeights[i] === 0) continue;
      tiedRisk += risk[i];
      for (let j = 0; j < p; j++) tiedSum[j] += risk[i] * data[i * p + j];
    }
    for (let k = 0; k < events; k++) {
      const share = k / events;
      const remaining = riskSum - share * tiedRisk;
      for (let j = 0; j < p; j++) mean[j] = (weightedSum[j] - share * tiedSum[j]) / remaining;
      visit(t, weight / events, remaining, mean, share);
    }
  });
}

/**
 * For each row, a quantity summed over the event times at which it is at risk. `increments` holds `width` values for
 * each time, and is overwritten; `spared` is the part of them that a row with its event at that time does not get.
 */
export function sumWhileAtRisk(
  { sets, eventWeights }: CoxProblem,
  increments: Float64Array,
  spared: Float64Array,
  out: Float64Array,
  width: number = 1,
): Float64Array {
  const { stratumRows, stratumTimes, entry, exit } = sets;
  const totals = accumulate(sets, sets.entrants ? increments.slice() : increments, width);
  for (let s = 0; s + 1 < stratumRows.length; s++) {
    for (let i = stratumRows[s]; i < stratumRows[s + 1]; i++) {
      const last = (exit[i] - 1) * width;
      for (let j = 0; j < width; j++) {
        let value = entry[i] < exit[i] ? totals[last + j] : 0;
        if (entry[i] > stratumTimes[s] && entry[i] < exit[i]) {
          const before = totals[(entry[i] - 1) * width + j];
          value -= before;
          if (Math.abs(value) < MOST_CANCELLATION * Math.abs(before)) {
            value = 0;
            for (let t = entry[i]; t < exit[i]; t++) value += increments[t * width + j];
          }
        }
        out[i * width + j] = eventWeights[i] > 0 ? value - spared[last + j] : value;
      }
    }
  }
  return out;
}

const BLOCK_TERMS = 1024;

/**
 * The log partial likelihood with its derivatives. The information is X' diag(expected events) X less the weighted
 * cross-product of the risk-set means, so the sweep does no p × p work.
 */
export function partialLikelihood(problem: CoxProblem): (slopes: ArrayLike<number>) => Quadratic {
  const { sets, x, eventWeights } = problem;
  const { rows: n, cols: p } = x;
  const [risk, expected] = [new Float64Array(n), new Float64Array(n)];
  const [hazard, spared] = [new Float64Array(sets.eventTimes.length), new Float64Array(sets.eventTimes.length)];
  const block = Math.min(n, BLOCK_TERMS);
  const [means, meanWeights] = [new Float64Array(block * p), new Float64Array(block)];

  return (slopes) => {
    const { eventTotal } = relativeRisks(problem, slopes, risk);
    const information = matrix(p, p);
    let logRiskTotal = 0;
    let held = 0;
    const flush = (): void => {
      addScaled(
        information.data,
        -1,
        crossProduct(matrix(held, p, means.subarray(0, held * p)), meanWeights.subarray(0, held)).data,
      );
      held = 0;
    };
    hazard.fill(0);
    spared.fill(0);
    visitTerms(problem, risk, (t, weight, riskSum, mean, share) => {
      logRiskTotal += weight * Math.log(riskSum);
      hazard[t] += weight / riskSum;
      if (share > 0) spared[t] += (share * weight) / riskSum;
      for (let j = 0; j < p; j++) means[held * p + j] = mean[j];
      meanWeights[held++] = weight;
      if (held === block) flush();
    });
    flush();

    sumWhileAtRisk(problem, hazard, spared, expected);
    for (let i = 0; i < n; i++) expected[i] *= risk[i];
    addScaled(information.data, 1, crossProduct(x, expected).data);
    for (let i = 0; i < n; i++) expected[i] = eventWeights[i] - expected[i];
    return { value: eventTotal - logRiskTotal, gradient: multiplyTransposedVector(x, expected), information };
  };
}
