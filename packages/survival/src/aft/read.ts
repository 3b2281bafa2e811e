import type { Clusters } from "@estimand/core-linalg";
import { buildDesign, Frame, InputError, parseFormula, variablesOf, type Design, type Table } from "@estimand/formula";
import { chooseVariance, readClusters, weightsOf, type ModelRows, type Variance } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import { estimableCovariates, type Covariates, type FitContext } from "@estimand/registry";
import { readProfiles, type Profiles } from "../engine/curves/profiles";
import { readEnds, type Ends } from "../engine/intervals/read";
import { LAWS } from "./laws";
import type { AftProblem } from "./likelihood";
import { LIKE, type AftOptions } from "./options";

export interface AftData extends Omit<ModelRows, "response"> {
  design: Design;
  covariates: Covariates;
  profiles: Profiles;
  variance: Variance;
  clusters?: Clusters;
  problem: AftProblem;
  /** Takes a log-likelihood from the scale of log time to that of time. */
  jacobian: number;
  offsetCenter: number;
  ends: Ends & { events: number };
}

export function readAft(table: Table, options: AftOptions, context: FitContext): AftData {
  const formula = parseFormula(options.formula, table, { like: LIKE, response: true, specials: ["cluster", "offset"] });
  if (!formula.intercept)
    throw new InputError("bad-formula", "The model needs its intercept, which carries the unit of time.");
  const frame = new Frame(table, variablesOf(formula), options);
  const ends = readEnds(frame, formula.response, context);
  const rule = "the time of an event must be positive, since its logarithm is modelled";
  frame.expectEach(ends.right, (end) => end > 0, "zero-time", rule);
  const variance = chooseVariance(options.variance, frame, formula.cluster, context);
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const profiles = readProfiles(design, options.at);
  const covariates = estimableCovariates(design, context);

  const offset = frame.total(formula.offset);
  const weights = weightsOf(frame);
  const { low, high, jacobian } = logTimes(ends, weights, offset);
  const hasScale = options.distribution !== "exponential";
  const problem = { law: LAWS[options.distribution], low, high, x: covariates.x, weights, hasScale };
  const clusters = readClusters(frame, formula.cluster, covariates.kept.length + 1, context);
  const offsetCenter = offset ? mean(offset) : 0;
  return { formula, frame, design, covariates, profiles, variance, clusters, problem, jacobian, offsetCenter, ends };
}

function logTimes(
  { left, right }: Ends,
  weights: Float64Array,
  offset?: Float64Array,
): { low: Float64Array; high: Float64Array; jacobian: number } {
  const low = new Float64Array(left.length);
  const high = new Float64Array(left.length);
  let jacobian = 0;
  for (let i = 0; i < left.length; i++) {
    const logLeft = Math.log(left[i]);
    const shift = offset ? offset[i] : 0;
    if (left[i] === right[i]) jacobian -= weights[i] * logLeft;
    low[i] = logLeft - shift;
    high[i] = (left[i] === right[i] ? logLeft : Math.log(right[i])) - shift;
  }
  return { low, high, jacobian };
}
