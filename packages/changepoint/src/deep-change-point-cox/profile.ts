import { addScaled, argmax, argsort, multiplyVector, type Matrix } from "@estimand/core-linalg";
import { drawnIndices } from "@estimand/registry";
import { designOf, fitLinear, problemOf, RowTerms, type Features, type Outcomes } from "@estimand/survival/deep";
import { sidesAt } from "./candidates";

/** With no more candidates than this, every one is fitted. */
const MOST_EXHAUSTIVE = 60;
const GRID = 16;
/** The search ends when this many of the best candidates have all been fitted. */
const FINALISTS = 6;
const TOLERANCE = 1e-5;

export interface Search {
  outcomes: Outcomes;
  linear: Matrix;
  features: Features;
  by: Float64Array;
  candidates: Float64Array;
}

export interface Profile {
  /** The profile log-likelihood at each candidate that was `fitted`, and a lower bound on it at the others. */
  logLik: Float64Array;
  fitted: Uint8Array;
  best: number;
}

/**
 * Maximises the likelihood over the threshold, with the features held fixed. The parameters of each fit give a lower
 * bound at every candidate in one cumulative sum, and the next fit goes where the best of those bounds is highest.
 */
export function profileThreshold(search: Search): Profile {
  const { outcomes, linear, features, by, candidates } = search;
  const { kinds, weights } = outcomes;
  const [below, above] = [0, 1].map((side) => designOf(linear, features, new Uint8Array(by.length).fill(side)));
  const crossing = { ...above, data: addScaled(above.data, -1, below.data) };
  const order = argsort(by);
  const logLik = new Float64Array(candidates.length).fill(-Infinity);
  const fitted = new Uint8Array(candidates.length);
  const starts = new Array<Float64Array | undefined>(candidates.length);
  const terms = new RowTerms();

  const fitAt = (k: number): void => {
    const isAbove = sidesAt(by, candidates[k]);
    const fit = fitLinear(problemOf(search, features, isAbove), starts[k], TOLERANCE);
    const jumps = multiplyVector(crossing, fit.parameters.subarray(outcomes.anchor.cols));
    const gainOfCrossing = (i: number): number =>
      weights[i] *
      (terms.at(kinds[i], fit.levels[i] + (isAbove[i] ? -jumps[i] : jumps[i]), fit.gaps[i]).value -
        terms.at(kinds[i], fit.levels[i], fit.gaps[i]).value);
    const offer = (other: number, bound: number): void => {
      if (bound > logLik[other]) [logLik[other], starts[other]] = [bound, fit.parameters];
    };
    fitted[k] = 1;
    const firstAbove = order.findIndex((i) => isAbove[i] === 1);
    for (let other = k, at = firstAbove, bound = fit.logLik; other < candidates.length; other++) {
      while (by[order[at]] <= candidates[other]) bound += gainOfCrossing(order[at++]);
      offer(other, bound);
    }
    for (let other = k - 1, at = firstAbove - 1, bound = fit.logLik; other >= 0; other--) {
      while (by[order[at]] > candidates[other]) bound += gainOfCrossing(order[at--]);
      offer(other, bound);
    }
  };

  drawnIndices(candidates.length, candidates.length <= MOST_EXHAUSTIVE ? MOST_EXHAUSTIVE : GRID).forEach(fitAt);
  for (;;) {
    const next = argsort(logLik)
      .slice(-FINALISTS)
      .findLast((k) => !fitted[k]);
    if (next === undefined) return { logLik, fitted, best: argmax(logLik) };
    fitAt(next);
  }
}
