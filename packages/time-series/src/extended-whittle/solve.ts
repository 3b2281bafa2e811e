// Fits every candidate pair of orders to the same rows, and ranks them by Wang's (2013) BIC.
import { minimiseCriterion } from "./criterion";
import { NO_SWITCH, type Mean, type Sample } from "./means";
import { fitStructure, searchThreshold, searchTransition, type Found, type Search } from "./search";

/** One choice of orders. */
export interface Plan extends Search {
  lags: number[];
  /** How far back it looks. */
  depth: number;
  parameterCount: number;
}

export interface Candidate extends Found {
  lags: number[];
  parameterCount: number;
  bic: number;
}

export interface SearchSpace {
  model: "ar" | "tar" | "lstar";
  plans: Plan[];
  /** The rows that the criterion sums over. */
  sample: Sample;
  /** Of the whole series. */
  length: number;
  custom?: { mean: Mean; start: number[] };
}

function fitPlan({ model, sample, custom }: SearchSpace, plan: Plan): Found {
  if (model === "tar") return searchThreshold(sample, plan);
  if (model === "lstar") return searchTransition(sample, plan);
  const structure = { terms: plan.terms, ...NO_SWITCH };
  if (!custom) return fitStructure(sample, structure, plan.order);
  const fit = minimiseCriterion({ target: sample.target, mean: custom.mean(sample) }, custom.start, plan.order, false);
  return { ...fit, structure, free: [], atLimit: [] };
}

/** From the lowest BIC up. */
export function fitCandidates(space: SearchSpace, progress: (done: number, total: number) => void): Candidate[] {
  const { plans, length } = space;
  const candidates = plans.map((plan, k): Candidate => {
    progress(k, plans.length);
    const found = fitPlan(space, plan);
    const bic = Math.log(found.criterion) + (plan.parameterCount * Math.log(length)) / length;
    return { ...found, lags: plan.lags, parameterCount: plan.parameterCount, bic };
  });
  return candidates.sort((a, b) => a.bic - b.bic);
}
