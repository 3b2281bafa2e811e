import { termVariables, type Expression, type Table } from "@estimand/formula";
import { chooseVariance, readClusters, readModel, weightsOf, type ModelRows } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import type { Units } from "../engine/intervals/multipliers";
import { readEnds } from "../engine/intervals/read";
import { findSupport, type Support } from "../engine/intervals/support";
import { LIKE, type TurnbullOptions } from "./options";

export interface TurnbullData extends ModelRows {
  grouping: Expression[];
  groups: string[];
  codes: Int32Array;
  /** The rows of each group, and those of them with an event. */
  sizes: Int32Array;
  events: Int32Array;
  units: Units;
  support: Support;
}

export function readTurnbull(table: Table, options: TurnbullOptions, context: FitContext): TurnbullData {
  const model = readModel(table, options, { like: LIKE, specials: ["strata", "cluster"] });
  const { formula, response, frame } = model;
  const { left, right } = readEnds(frame, response, context);
  const grouping = [...termVariables(formula), ...formula.strata];
  const { codes, levels: groups } = frame.groups(grouping);
  const sizes = new Int32Array(groups.length);
  const events = new Int32Array(groups.length);
  for (let i = 0; i < codes.length; i++) {
    sizes[codes[i]]++;
    if (right[i] < Infinity) events[codes[i]]++;
  }
  const areCounts = chooseVariance(options.variance, frame, formula.cluster, context) === "model";
  const units = { weights: weightsOf(frame), areCounts, clusters: readClusters(frame, formula.cluster, 1, context) };
  const strata = { codes, count: groups.length };
  const support = findSupport({ left, right, strata }, { closed: options.closed, exactTimes: "mass" });
  return { ...model, grouping, groups, codes, sizes, events, units, support };
}
