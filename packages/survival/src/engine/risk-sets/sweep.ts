import type { Matrix } from "@estimand/core-linalg";
import type { RiskSets } from "./risk-sets";

/** Once removals have cancelled this much of a running sum, its remaining digits are too few and it is summed afresh. */
export const MOST_CANCELLATION = 1e-5;
const BLOCK_TERMS = 1024;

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
 * Terms of the partial likelihood. Breslow's rule has one for each event time; Efron's has one for each tied event,
 * with a growing `share` of the tied rows taken out of the risk set.
 */
export interface TermBlock {
  /** The number of the event time. */
  time: Int32Array;
  weight: Float64Array;
  riskSum: Float64Array;
  share: Float64Array;
  /** The risk-weighted mean of the covariates, p values to a term. */
  means: Float64Array;
}

/** Adds row i, at the given risk, to a running sum of risk × covariates. */
function addRow(sums: Float64Array, x: Float64Array, i: number, risk: number): void {
  for (let j = 0, at = i * sums.length; j < sums.length; j++, at++) sums[j] += risk * x[at];
}

/**
 * Without delayed entry, writes the terms from event time `from` backwards while each is one event in its time's first
 * row, and returns how many. Most terms of a large problem are so, and a function this small is compiled early.
 */
function takeUntied(
  { sets: { firstRow, entry, exit }, x: { cols: p, data: x }, eventWeights }: CoxProblem,
  risk: Float64Array,
  sums: Float64Array,
  total: number,
  from: number,
  earliest: number,
  endRow: number,
  { time, weight, riskSum, share, means }: TermBlock,
  count: number,
): number {
  let t = from;
  for (; t >= earliest && count < time.length; endRow = firstRow[t--], count++) {
    const first = firstRow[t];
    let isLone = eventWeights[first] > 0 && entry[first] < exit[first];
    for (let i = first + 1; isLone && i < endRow; i++) isLone = eventWeights[i] === 0 && entry[i] < exit[i];
    if (!isLone) break;
    for (let i = first + 1; i < endRow; i++) {
      addRow(sums, x, i, risk[i]);
      total += risk[i];
    }
    const own = risk[first];
    const inverse = 1 / (riskSum[count] = total += own);
    for (let j = 0, at = count * p, row = first * p; j < p; j++)
      means[at + j] = (sums[j] += own * x[row + j]) * inverse;
    time[count] = t;
    weight[count] = eventWeights[first];
    share[count] = 0;
  }
  return from - t;
}

/**
 * The one backward sweep over the risk sets, so that the likelihood, curves and residuals cannot disagree about ties.
 * Terms come latest first within a stratum, `count` at a time, in a block that is reused.
 */
export function sweepTerms(
  problem: CoxProblem,
  risk: Float64Array,
  take: (block: TermBlock, count: number) => void,
): void {
  const {
    sets,
    x: { cols: p, data: x },
    eventWeights,
    ties,
  } = problem;
  const { stratumRows, stratumTimes, firstRow, entry, exit, entrants } = sets;
  const size = Math.min(risk.length, BLOCK_TERMS);
  const [weight, riskSum, share, means] = [1, 1, 1, p].map((width) => new Float64Array(width * size));
  const block = { time: new Int32Array(size), weight, riskSum, share, means };
  const sums = new Float64Array(p);
  const tiedSums = new Float64Array(p);
  const isEfron = ties === "efron";
  let count = 0;
  for (let s = 0; s + 1 < stratumRows.length; s++) {
    let total = 0;
    let peak = 0;
    sums.fill(0);
    for (let t = stratumTimes[s + 1] - 1, endRow = stratumRows[s + 1]; t >= stratumTimes[s]; endRow = firstRow[t--]) {
      const untied = entrants ? 0 : takeUntied(problem, risk, sums, total, t, stratumTimes[s], endRow, block, count);
      if (untied > 0) {
        t -= untied - 1;
        total = riskSum[(count += untied) - 1];
        if (count < size) continue;
        take(block, count);
        count = 0;
        continue;
      }

      let events = 0;
      let eventWeight = 0;
      for (let i = firstRow[t]; i < endRow; i++) {
        if (entry[i] === exit[i]) continue;
        addRow(sums, x, i, risk[i]);
        total += risk[i];
        eventWeight += eventWeights[i];
        if (eventWeights[i] > 0) events++;
      }
      if (entrants) {
        peak = Math.max(peak, total);
        for (let k = entrants.starts[t + 1]; k < entrants.starts[t + 2]; k++) {
          addRow(sums, x, entrants.order[k], -risk[entrants.order[k]]);
          total -= risk[entrants.order[k]];
        }
        if (total < MOST_CANCELLATION * peak)
          peak = total = sumRows(sums, x, risk, firstRow[t], stratumRows[s + 1], atRiskAt(entry, t));
      }

      const terms = isEfron ? events : Math.min(events, 1);
      const tiedTotal = terms > 1 ? sumRows(tiedSums, x, risk, firstRow[t], endRow, hasEvent(eventWeights)) : 0;
      for (let k = 0; k < terms; k++) {
        const out = k / terms;
        const inverse = 1 / (riskSum[count] = total - out * tiedTotal);
        if (k === 0) for (let j = 0, at = count * p; j < p; j++, at++) means[at] = sums[j] * inverse;
        else for (let j = 0, at = count * p; j < p; j++, at++) means[at] = (sums[j] - out * tiedSums[j]) * inverse;
        block.time[count] = t;
        weight[count] = eventWeight / terms;
        share[count] = out;
        if (++count < size) continue;
        take(block, count);
        count = 0;
      }
    }
  }
  if (count > 0) take(block, count);
}

// Made out here, because a closure in the sweep would move its loop variables to the heap.
const atRiskAt = (entry: Int32Array, t: number) => (i: number) => entry[i] <= t;
const hasEvent = (eventWeights: Float64Array) => (i: number) => eventWeights[i] > 0;

/** Sums risk × covariates afresh over the chosen rows of a range, and returns their total risk. */
function sumRows(
  sums: Float64Array,
  x: Float64Array,
  risk: Float64Array,
  from: number,
  to: number,
  isChosen: (i: number) => boolean,
): number {
  let total = 0;
  sums.fill(0);
  for (let i = from; i < to; i++) {
    if (!isChosen(i)) continue;
    addRow(sums, x, i, risk[i]);
    total += risk[i];
  }
  return total;
}

/** Turns `width` values at each event time into their running totals within each stratum, in place. */
export function accumulate({ stratumTimes }: RiskSets, values: Float64Array, width: number = 1): Float64Array {
  for (let s = 0; s + 1 < stratumTimes.length; s++) {
    for (let at = (stratumTimes[s] + 1) * width; at < stratumTimes[s + 1] * width; at++)
      values[at] += values[at - width];
  }
  return values;
}
