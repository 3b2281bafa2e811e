import {
  crossProduct,
  diagonalOf,
  groupRows,
  independentColumns,
  sum,
  take,
  takeColumns,
  takeRows,
} from "@estimand/core-linalg";
import { buildDesign, InputError, type Formula, type Frame } from "@estimand/formula";
import type { Ends } from "../intervals/read";
import { fitSelection, type SelectionCell } from "./sampling";

/** Below this a fitted probability is running to 0. */
const UNSAMPLED = 1e-6;

export function unsampled(who: string, remedy: string): InputError {
  return new InputError(
    "unsampled-stratum",
    `Nobody was sampled among ${who}, so no weight can stand for them. ${remedy}`,
  );
}

/** One entry for each subject of the cohort; `rows` are their first rows in `frame`. */
interface CohortSubjects extends Ends {
  frame: Frame;
  rows: Int32Array;
  weights: Float64Array;
  /** The subjects in phase two. */
  members: Int32Array;
}

type OutcomeClass = { outcome: string; stratum?: string };

export type SelectionTables = {
  /** Where selection is fitted: the subjects of each outcome class, and those of them in phase two. */
  sampling: (OutcomeClass & { subjects: number; sampled: number })[];
  /** The coefficients of its logistic models. */
  selection: (OutcomeClass & { term: string; estimate: number; stdError: number })[];
};

/** A logistic model in each outcome class and selection stratum: one model across classes would leave the oversampling of cases in. */
export function selectionCells(
  { frame, rows, left, right, weights, members }: CohortSubjects,
  selection: Formula,
  poolCases: boolean,
): { cells: SelectionCell[]; tables: SelectionTables } {
  const isSampled = new Float64Array(left.length);
  for (const subject of members) isSampled[subject] = 1;
  const outcomes = ["censored", poolCases ? "case" : "interval", "exact"];
  const strata = frame.groups(selection.strata);
  const eventClass = (i: number): number => (poolCases || left[i] < right[i] ? 1 : 2);
  const codes = rows.map((row, i) => 3 * strata.codes[row] + (right[i] === Infinity ? 0 : eventClass(i)));
  const { order, starts } = groupRows(codes, 3 * strata.levels.length);
  const design = buildDesign(frame, selection);
  const cells: SelectionCell[] = [];
  const tables: SelectionTables = { sampling: [], selection: [] };
  for (let c = 0; c + 1 < starts.length; c++) {
    const subjects = order.slice(starts[c], starts[c + 1]);
    if (subjects.length === 0) continue;
    const stratum = strata.levels[Math.floor(c / 3)];
    const label = { outcome: outcomes[c % 3], ...(stratum && { stratum }) };
    const who = `the ${subjects.length} ${label.outcome} subjects${stratum && ` with ${stratum}`}`;
    const sampled = take(isSampled, subjects);
    const count = sum(sampled);
    tables.sampling.push({ ...label, subjects: subjects.length, sampled: count });
    if (count === 0) throw unsampled(who, "Use coarser strata in the selection model, or pool the cases.");
    if (count === subjects.length) continue;
    const x = takeRows(design.x, take(rows, subjects));
    const kept = independentColumns(crossProduct(x));
    const cell = { subjects, x: takeColumns(x, kept), sampled };
    const { coefficients, covariance, probability } = fitSelection(cell, weights);
    if (!probability.every((q) => q > UNSAMPLED) || covariance.data.some(Number.isNaN))
      throw unsampled(`some of ${who} that the selection model sets apart`, "Give it fewer terms or levels.");
    cells.push(cell);
    const errors = diagonalOf(covariance).map(Math.sqrt);
    kept.forEach((column, j) =>
      tables.selection.push({ ...label, term: design.names[column], estimate: coefficients[j], stdError: errors[j] }),
    );
  }
  return { cells, tables };
}
