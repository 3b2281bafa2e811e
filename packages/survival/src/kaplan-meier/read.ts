import { extent } from "@estimand/core-linalg";
import { InputError, LIMITS, termVariables, type Expression, type Table } from "@estimand/formula";
import { chooseVariance, readClusters, readModel, type ModelRows } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import { rowsByGroup } from "../engine/curves/groups";
import { readFollowUp } from "../engine/risk-sets/follow-up";
import type { FollowUp } from "../engine/risk-sets/risk-sets";
import type { Sample } from "./jackknife";
import { LIKE, type KaplanMeierOptions } from "./options";
import type { CurveMethod } from "./solve";

export interface KaplanMeierData extends ModelRows {
  followUp: FollowUp;
  grouping: Expression[];
  groups: string[];
  codes: Int32Array;
  samples: Sample[];
  method: CurveMethod;
  /** The time at which the curves are 1. */
  origin: number;
}

export function readKaplanMeier(table: Table, options: KaplanMeierOptions, context: FitContext): KaplanMeierData {
  const model = readModel(table, options, { like: LIKE, specials: ["strata", "cluster"] });
  const { formula, response, frame } = model;
  const followUp = readFollowUp(frame, response, options.mergeTimes, context);
  const grouping = [...termVariables(formula), ...formula.strata];
  const { codes, levels: groups } = frame.groups(grouping);
  if (groups.length > LIMITS.designColumns) {
    const problem = `The rows form ${groups.length} groups, such as ${groups[0]}; the limit is ${LIMITS.designColumns}.`;
    throw new InputError("limit", `${problem} Is that an identifier?`);
  }
  const isRobust = chooseVariance(options.variance, frame, formula.cluster, context) === "robust";
  const clusters = readClusters(frame, formula.cluster, 1, context)?.codes;
  if (isRobust && followUp.start && !clusters)
    context.note("Each row is taken as its own subject. Where a subject has several, add cluster(id).");
  const origin = followUp.start ? extent(followUp.start)[0] : 0;
  if ((options.restrictedMean ?? Infinity) <= origin)
    throw new InputError(
      "bad-option",
      `The restricted mean needs a time after the start, ${origin}.`,
      "restrictedMean",
    );
  const { weights } = frame;
  const samples = rowsByGroup(codes, groups, followUp.order).map((rows) => ({ followUp, rows, weights, clusters }));
  return { ...model, followUp, grouping, groups, codes, samples, method: { ...options, isRobust }, origin };
}
