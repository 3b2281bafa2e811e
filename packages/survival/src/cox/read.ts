import { take } from "@estimand/core-linalg";
import { buildDesign, InputError, type Design, type Table } from "@estimand/formula";
import { chooseVariance, readModel, weightsOf, type ModelRows, type Variance } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import { estimableCovariates, type Covariates, type FitContext } from "@estimand/registry";
import { chooseProfiles, givenProfile, meanProfile, type Profiles } from "../engine/curves/profiles";
import { noEvents, readFollowUp } from "../engine/risk-sets/follow-up";
import { buildRiskSets, eventWeightsOf, type FollowUp } from "../engine/risk-sets/risk-sets";
import type { CoxProblem } from "../engine/risk-sets/sweep";
import { LIKE, type CoxOptions } from "./options";

/** The rows as the solver takes them, sorted into risk sets, with what it takes to speak of them again. */
export interface CoxData extends ModelRows {
  followUp: FollowUp;
  variance: Variance;
  strata: string[];
  design: Design;
  /** The columns that are neither constant nor collinear. */
  candidates: Covariates;
  profiles: Profiles;
  problem: CoxProblem;
  offsetCenter: number;
}

export function readCox(table: Table, options: CoxOptions, context: FitContext): CoxData {
  const model = readModel(table, options, { like: LIKE, specials: ["strata", "cluster", "offset"] });
  const { formula, response, frame } = model;
  const followUp = readFollowUp(frame, response, options.mergeTimes, context);
  if (!followUp.status.includes(1)) throw noEvents();
  const variance = chooseVariance(options.variance, frame, formula.cluster, context);
  if (options.ties === "exact" && (frame.weights || variance === "robust"))
    throw new InputError(
      "bad-option",
      "Exact ties take no weights, clusters or robust variance. Use Efron's rule.",
      "ties",
    );

  const { codes, levels: strata } = frame.groups(formula.strata);
  const sets = buildRiskSets(followUp, { codes, count: strata.length });
  const design = buildDesign(frame, formula, { intercept: "absorbed", order: sets.order });
  const given = options.at && givenProfile(design.recipe, options.at, frame.n);
  // Profiles are read off the design before it is standardised in place.
  const profiles =
    strata.length > 1
      ? { ...(given ?? meanProfile(0)), groups: strata, codes: sets.order.map((i) => codes[i]) }
      : (given ?? chooseProfiles(design));
  const candidates = estimableCovariates(design, context);

  const weights = frame.weights ? take(frame.weights, sets.order) : weightsOf(frame);
  const offset = frame.total(formula.offset);
  const offsetCenter = offset ? mean(offset) : 0;
  const problem: CoxProblem = {
    sets,
    x: candidates.x,
    offset: offset && take(offset, sets.order).map((value) => value - offsetCenter),
    weights,
    eventWeights: eventWeightsOf(sets, weights),
    ties: options.ties === "efron" ? "efron" : "breslow",
  };
  return { ...model, followUp, variance, strata, design, candidates, profiles, problem, offsetCenter };
}
