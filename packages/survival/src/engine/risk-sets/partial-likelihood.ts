import {
  addScaled,
  crossProduct,
  extent,
  matrix,
  multiplyTransposedVector,
  multiplyVector,
  sum,
} from "@estimand/core-linalg";
import type { Quadratic } from "@estimand/optim";
import { accumulate, MOST_CANCELLATION, sweepTerms, type CoxProblem, type TermBlock } from "./sweep";

/** Each row's w exp(η − shift), with the shift, which keeps exp finite, and the events' total of η − shift. */
export function relativeRisks(
  { x, offset, weights, eventWeights }: CoxProblem,
  slopes: ArrayLike<number>,
  risk: Float64Array = new Float64Array(x.rows),
): { risk: Float64Array; shift: number; eventTotal: number } {
  if (!offset && Array.from(slopes).every((slope) => slope === 0)) {
    risk.set(weights);
    return { risk, shift: 0, eventTotal: 0 };
  }
  multiplyVector(x, slopes, risk);
  if (offset) addScaled(risk, 1, offset);
  const shift = Math.max(0, extent(risk)[1] - 200);
  return { risk, shift, eventTotal: exponentiate(risk, shift, weights, eventWeights) };
}

function exponentiate(risk: Float64Array, shift: number, weights: Float64Array, eventWeights: Float64Array): number {
  let eventTotal = 0;
  for (let i = 0; i < risk.length; i++) {
    eventTotal += eventWeights[i] * (risk[i] - shift);
    risk[i] = weights[i] * Math.exp(risk[i] - shift);
  }
  return eventTotal;
}

/** The terms of `sweepTerms`, one at a time. `mean` is reused between visits. */
export function visitTerms(
  problem: CoxProblem,
  risk: Float64Array,
  visit: (t: number, weight: number, riskSum: number, mean: Float64Array, share: number) => void,
): void {
  const mean = new Float64Array(problem.x.cols);
  sweepTerms(problem, risk, ({ time, weight, riskSum, share, means }, count) => {
    for (let k = 0; k < count; k++) {
      for (let j = 0; j < mean.length; j++) mean[j] = means[k * mean.length + j];
      visit(time[k], weight[k], riskSum[k], mean, share[k]);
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
  spared: Float64Array | undefined,
  out: Float64Array,
  width: number = 1,
): Float64Array {
  const { stratumRows, stratumTimes, entry, exit } = sets;
  const totals = accumulate(sets, sets.entrants ? increments.slice() : increments, width);
  if (width === 1 && !sets.entrants && !spared) {
    for (let i = 0; i < out.length; i++) out[i] = entry[i] < exit[i] ? totals[exit[i] - 1] : 0;
    return out;
  }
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
        out[i * width + j] = spared && eventWeights[i] > 0 ? value - spared[last + j] : value;
      }
    }
  }
  return out;
}

/**
 * The log partial likelihood with its derivatives. The information is X' diag(expected events) X less the weighted
 * cross-product of the risk-set means, so the sweep does no p × p work.
 */
export function partialLikelihood(problem: CoxProblem): (slopes: ArrayLike<number>) => Quadratic {
  const { sets, x, eventWeights } = problem;
  const { rows: n, cols: p } = x;
  const risk = new Float64Array(n);
  const expected = new Float64Array(n);
  const hazard = new Float64Array(sets.eventTimes.length);
  const spared = new Float64Array(sets.eventTimes.length);
  const hasShares = problem.ties === "efron" && sum(sets.status) > sets.eventTimes.length;

  return (slopes) => {
    const { eventTotal } = relativeRisks(problem, slopes, risk);
    const information = matrix(p, p);
    let logRiskTotal = 0;
    hazard.fill(0);
    if (hasShares) spared.fill(0);
    sweepTerms(problem, risk, (block, count) => {
      const { weight, means } = block;
      logRiskTotal += addHazards(block, count, hazard, spared);
      addScaled(
        information.data,
        -1,
        crossProduct(matrix(count, p, means.subarray(0, count * p)), weight.subarray(0, count)).data,
      );
    });

    sumWhileAtRisk(problem, hazard, hasShares ? spared : undefined, expected);
    // `risk` is done with, and takes the residuals.
    expectAndSubtract(expected, risk, eventWeights);
    addScaled(information.data, 1, crossProduct(x, expected).data);
    return { value: eventTotal - logRiskTotal, gradient: multiplyTransposedVector(x, risk), information };
  };
}

/** Adds a block's increments of hazard to their times, and returns its weighted total of log risk sums. */
function addHazards(
  { time, weight, riskSum, share }: TermBlock,
  count: number,
  hazard: Float64Array,
  spared: Float64Array,
): number {
  let logs = 0;
  // Terms of weight 1 share a logarithm while their product stays far from overflow.
  let product = 1;
  for (let k = 0; k < count; k++) {
    const increment = weight[k] / riskSum[k];
    hazard[time[k]] += increment;
    if (share[k] > 0) spared[time[k]] += share[k] * increment;
    if (weight[k] !== 1 || !(riskSum[k] > 1 && riskSum[k] < 1e100)) logs += weight[k] * Math.log(riskSum[k]);
    else if ((product *= riskSum[k]) > 1e200) {
      logs += Math.log(product);
      product = 1;
    }
  }
  return logs + Math.log(product);
}

/** Turns each row's exposure into its expected events, and its risk into its events less those. */
function expectAndSubtract(exposure: Float64Array, risk: Float64Array, eventWeights: Float64Array): void {
  for (let i = 0; i < risk.length; i++) risk[i] = eventWeights[i] - (exposure[i] *= risk[i]);
}
