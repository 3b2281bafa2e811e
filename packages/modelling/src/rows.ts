import {
  findColumn,
  Frame,
  namesIn,
  parseExpression,
  parseFormula,
  variablesOf,
  type Expression,
  type Formula,
  type FormulaShape,
  type RowOptions,
  type Table,
} from "@estimand/formula";
import type { Findings } from "@estimand/registry";

/** A formula with a left side, and the rows that have all its variables. */
export interface ModelRows {
  formula: Formula;
  response: Expression;
  frame: Frame;
}

/** Opens `response ~ terms` on a table. `others` are further variables that a row must have. */
export function readModel(
  table: Table,
  options: RowOptions & { formula: string },
  shape: Omit<FormulaShape, "response">,
  others: readonly Expression[] = [],
): ModelRows {
  const formula = parseFormula(options.formula, table, { ...shape, response: true });
  const frame = new Frame(table, [...variablesOf(formula), ...others], options);
  return { formula, response: formula.response as Expression, frame };
}

/** An option that lists terms may leave out its ~. */
export function withTilde(terms: string): string {
  return terms.includes("~") ? terms : `~ ${terms}`;
}

/** For a fit's findings: the counts of rows, and the rows themselves for the fingerprint. */
export function rowsUsed({ n, dropped, rows }: Frame): Required<Pick<Findings, "n" | "dropped" | "rows">> {
  return { n, dropped, rows };
}

/** The frame's weights, or ones. */
export function weightsOf(frame: Frame): Float64Array {
  return frame.weights ?? new Float64Array(frame.n).fill(1);
}

/**
 * The held-out rows to score, weighted by the fit's own `weights`. Where the table lacks a column that those are
 * made from, each row counts once, and a note says so.
 */
export function scoringFrame(table: Table, variables: readonly Expression[], weights?: string): Frame {
  if (weights === undefined) return new Frame(table, variables);
  const names = namesIn(parseExpression(weights));
  if (names.every((name) => findColumn(table, name) >= 0)) return new Frame(table, variables, { weights });
  table.ledger?.notes.push(`The fit was weighted by ${weights}, which these rows lack, so each of them counts once.`);
  return new Frame(table, variables);
}
