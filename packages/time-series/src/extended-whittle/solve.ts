// Fits every candidate pair of orders to the same rows, and ranks them by Wang's (2013) BIC.
import { addScaled } from "@estimand/core-linalg";
import { FitError, InputError, type FitContext } from "@estimand/registry";
import { expectLength } from "../engine/series/read";
import { minimiseCriterion } from "./criterion";
import type { CustomMean } from "./custom-mean";
import { listTerms, NO_SWITCH, type Sample } from "./means";
import { rotated } from "./moving-average";
import { givenLags, upTo, type WhittleOptions } from "./options";
import type { Specification } from "./read";
import { fitStructure, regimeSize, searchThreshold, searchTransition, type Found, type Search } from "./search";

const DEFAULT_MAX_AR = 8;
const ROWS_PER_DEFAULT_LAG = 12;
const SPARE_ROWS = 5;
/** A start for parameters that have none. At 0, a product of two would have no slope in either. */
const DEFAULT_START = 0.1;

/** One choice of orders. */
interface Plan extends Search {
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

export interface Selection {
  /** From the lowest BIC up. */
  candidates: Candidate[];
  best: Candidate;
  sample: Sample;
  depth: number;
}

/** The rows after the first `depth`, which serve only as lags. */
function sampleAfter({ y, inputs, offset }: Specification, depth: number): Sample {
  const target = offset ? addScaled(y.slice(), -1, offset) : y;
  return {
    n: y.length - depth,
    target: target.subarray(depth),
    lag: (k) => y.subarray(depth - k, y.length - k),
    inputs: inputs.map((input) => input.subarray(depth)),
  };
}

/** Wrapping the lags round makes the residuals' periodogram that of the series times |a(λ)|²: the classical criterion. */
function wrappedSample({ y }: Specification): Sample {
  return { n: y.length, target: y, lag: (k) => rotated(y, k), inputs: [] };
}

/** The delays at which a given threshold leaves rows enough on both sides. */
function usableDelays(sample: Sample, { terms, delays, threshold }: Search): number[] {
  if (threshold === undefined) return delays;
  const counts = delays.map((delay) =>
    sample.lag(delay).reduce((count, value) => count + Number(value <= threshold), 0),
  );
  const usable = delays.filter((_, k) => Math.min(counts[k], sample.n - counts[k]) > regimeSize(terms));
  if (usable.length > 0) return usable;
  throw new InputError(
    "empty-regime",
    `The threshold ${threshold} leaves ${counts[0]} rows below and ${sample.n - counts[0]} above, but a regime needs more than ${regimeSize(terms)}.`,
    "threshold",
  );
}

function fitCustom(sample: Sample, { mean, names }: CustomMean, order: number, options: WhittleOptions): Found {
  const given = new Map(Object.entries(options.start ?? {}));
  const start = names.map((name) => given.get(name) ?? DEFAULT_START);
  const fit = minimiseCriterion({ target: sample.target, mean: mean(sample) }, start, order, false);
  if (fit.criterion === Infinity)
    throw new FitError(
      "bad-start",
      "The mean or a derivative of it is undefined at the starting values. Give others with start.",
    );
  return { ...fit, structure: { terms: [], ...NO_SWITCH }, free: [], atLimit: [] };
}

function listPlans({ y, custom, intercept, inputNames }: Specification, options: WhittleOptions): Plan[] {
  const { model, highLags, switchInputs, threshold, smoothness, trim } = options;
  const sides = model === "ar" ? 1 : 2;
  const maxAr =
    options.maxAr ?? Math.max(1, Math.min(DEFAULT_MAX_AR, Math.floor(y.length / (sides * ROWS_PER_DEFAULT_LAG))));
  const fixedLags = custom?.lags ?? givenLags(options);
  const lagSets = fixedLags ? [fixedLags] : upTo(Math.min(sides - 1, maxAr), maxAr).map((order) => upTo(1, order));
  const orders = options.ma === undefined ? upTo(0, options.maxMa) : [options.ma];
  const layout = { model, intercept, inputCount: inputNames.length, switchInputs };
  const ofSwitch =
    Number(model !== "ar" && threshold === undefined) + Number(model === "lstar" && smoothness === undefined);
  return lagSets.flatMap((lags) => {
    const longest = Math.max(0, ...lags, ...(highLags ?? []));
    const delays = options.delay ? [options.delay] : upTo(1, options.maxDelay ?? Math.max(1, longest));
    const depth = model === "ar" ? longest : Math.max(longest, ...delays);
    const terms = custom ? [] : listTerms(layout, lags, highLags ?? lags);
    const meanCount = (custom?.names.length ?? terms.length) + ofSwitch;
    const shared = { lags, terms, delays, depth, threshold, smoothness, trim };
    return orders.map((order) => ({ ...shared, order, parameterCount: meanCount + order }));
  });
}

export function fitCandidates(specification: Specification, options: WhittleOptions, context: FitContext): Selection {
  const { y, custom } = specification;
  const { model } = options;
  const plans = listPlans(specification, options);
  const depth = Math.max(...plans.map((plan) => plan.depth));
  const most = Math.max(...plans.map((plan) => plan.parameterCount));
  expectLength(y.length, depth + most + SPARE_ROWS, `a model of ${most} parameters that looks ${depth} steps back`);
  if (model !== "ar" && regimeSize(plans[0].terms) === 0)
    throw new InputError("bad-option", "With no intercept and no lags, nothing differs between the regimes.", "model");

  const sample = sampleAfter(specification, depth);
  const fitted = options.method === "classical" ? wrappedSample(specification) : sample;
  const fitPlan = (plan: Plan): Found => {
    if (custom) return fitCustom(sample, custom, plan.order, options);
    if (model === "tar") return searchThreshold(sample, { ...plan, delays: usableDelays(sample, plan) });
    if (model === "lstar") return searchTransition(sample, plan);
    return fitStructure(fitted, { terms: plan.terms, ...NO_SWITCH }, plan.order);
  };
  const candidates = plans.map((plan, k): Candidate => {
    context.progress("orders", k, plans.length);
    const found = fitPlan(plan);
    const bic = Math.log(found.criterion) + (plan.parameterCount * Math.log(y.length)) / y.length;
    return { ...found, lags: plan.lags, parameterCount: plan.parameterCount, bic };
  });
  candidates.sort((a, b) => a.bic - b.bic);
  return { candidates, best: candidates[0], sample, depth };
}
