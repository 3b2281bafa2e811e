import type { Design, Formula } from "@estimand/formula";
import { estimableCovariates, levelOption, timesOption, type Covariates, type FitContext } from "@estimand/registry";
import * as z from "zod";
import { chooseProfiles, meanProfile, type Profiles } from "../curves/profiles";
import { noInformation } from "../intervals/read";
import { findSupport, type IntervalData, type Support, type SupportRules } from "../intervals/support";
import { keepInformed } from "../regression/checks";
import type { Cohort } from "../two-phase/cohort";
import { sampleWeights } from "../two-phase/sampling";
import type { PathRules } from "./paths";
import { informedColumns, type TransformationData } from "./solve";

export const analysisOptions = {
  times: timesOption("Tabulate the baseline, at covariates of 0, at these times"),
  bandwidth: z
    .number()
    .positive()
    .optional()
    .describe("Of the kernel that smooths the baseline; by default, from the follow-up and the number of jumps"),
  level: levelOption,
};

/** Where the baseline may jump. There must be such a point. */
export function readSupport(intervals: IntervalData, rules: SupportRules): Support {
  const support = findSupport(intervals, rules);
  if (support.time.length === 0) throw noInformation();
  return support;
}

/** A model ready to be fitted. */
export interface Prepared {
  formula: Formula;
  cohort: Cohort;
  design: Omit<Design, "x">;
  covariates: Covariates;
  profiles: Profiles;
  data: TransformationData;
  weights: Float64Array;
  paths: PathRules;
}

/** Standardises the design, whose rows are those of `layout`, and keeps the columns that can be estimated. */
export function prepare(
  formula: Formula,
  cohort: Cohort,
  design: Design,
  layout: Omit<TransformationData, "x">,
  paths: PathRules,
  context: FitContext,
): Prepared {
  const chosen = cohort.strataLevels.length > 1 ? meanProfile(0) : chooseProfiles(design);
  const profiles = layout.segments
    ? { ...chosen, description: `${chosen.description}, all held fixed over time` }
    : chosen;
  const candidates = estimableCovariates(design, context);
  const covariates = keepInformed(candidates, informedColumns({ ...layout, x: candidates.x }), design.names, context);
  const weights = sampleWeights(cohort.sampling, cohort.sampling.weights);
  return { formula, cohort, design, covariates, profiles, data: { ...layout, x: covariates.x }, weights, paths };
}
