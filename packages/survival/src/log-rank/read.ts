import { take } from "@estimand/core-linalg";
import { InputError, LIMITS, termVariables, type Table } from "@estimand/formula";
import { readModel, weightsOf, type ModelRows } from "@estimand/modelling";
import type { FitContext } from "@estimand/registry";
import { noEvents, readFollowUp } from "../engine/risk-sets/follow-up";
import { buildRiskSets, type FollowUp } from "../engine/risk-sets/risk-sets";
import { LIKE, type LogRankOptions } from "./options";
import type { LogRankProblem } from "./solve";

const MOST_GROUPS = 200;

export interface LogRankData extends ModelRows {
  followUp: FollowUp;
  groups: string[];
  codes: Int32Array;
  problem: LogRankProblem;
}

export function readLogRank(table: Table, options: LogRankOptions, context: FitContext): LogRankData {
  const model = readModel(table, options, { like: LIKE, specials: ["strata"] });
  const { formula, response, frame } = model;
  const followUp = readFollowUp(frame, response, options.mergeTimes, context);
  if (!followUp.status.includes(1)) throw noEvents();
  const counts = weightsOf(frame);
  const rule = "the weight must be a count (for sampling weights, use the robust score test of cox)";
  frame.expectEach(counts, Number.isInteger, "fractional-weights", rule);
  const { codes, levels: groups } = frame.groups(termVariables(formula));
  const size = groups.length;
  if (size < 2)
    throw new InputError(
      "one-group",
      `The rows form one group, so there is nothing to compare. Write the formula like ${LIKE}.`,
    );
  if (size > MOST_GROUPS || size * frame.n > LIMITS.designCells)
    throw new InputError(
      "limit",
      `${size} groups in ${frame.n} rows are too many; the limits are ${MOST_GROUPS} groups and ${LIMITS.designCells} rows times groups. For a continuous variable, use cox.`,
    );
  const strata = frame.groups(formula.strata);
  const sets = buildRiskSets(followUp, { codes: strata.codes, count: strata.levels.length });
  const problem = { sets, groups: sets.order.map((i) => codes[i]), size, counts: take(counts, sets.order) };
  return { ...model, followUp, groups, codes, problem };
}
