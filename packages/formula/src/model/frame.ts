import { indicesWhere } from "@estimand/core-linalg";
import { InputError, listSome, quote } from "../errors";
import { basisOf, evaluate, evaluateNumbers, expectNumeric } from "../expression/evaluate";
import { parseExpression } from "../expression/parse";
import { isCall, namesIn, print, walk, type Expression } from "../expression/syntax";
import { asFactor, crossFactors, isMissing, takeColumnRows, type Column, type FactorColumn } from "../table/column";
import type { Ledger } from "../table/ledger";
import { asLogical } from "../table/levels";
import { findColumn, forFitting, type Table } from "../table/table";
import { readSurvCall } from "./surv-call";

export interface RowOptions {
  /** An expression that is true in the rows to use. */
  subset?: string;
  /** An expression for each row's weight. Rows of weight 0 are left out. */
  weights?: string;
}

/**
 * The rows of a table that a model uses: those of the subset in which no variable is missing.
 * Expressions are evaluated on the whole table first, as in R, so `lag` looks across the subset's edges.
 *
 * @example
 * const frame = new Frame(table, variablesOf(formula), options);
 * const y = frame.numbers(formula.response);
 */
export class Frame {
  readonly table: Table & { ledger: Ledger };
  /** Indices into the table. */
  readonly rows: Int32Array;
  readonly n: number;
  /** Rows of the subset that were left out for a missing value. */
  readonly dropped: number;
  readonly weights?: Float64Array;
  private readonly evaluated = new Map<string, Column>();
  /** Whole columns that are known to need no second look. */
  private readonly finite = new Set<Float64Array>();

  constructor(
    table: Table,
    variables: readonly Expression[],
    { subset, weights }: RowOptions = {},
    /** For prediction, where it is no fault to have no complete row. */
    mayBeEmpty: boolean = false,
  ) {
    table = this.table = forFitting(table);
    if (table.rowCount === 0 && !mayBeEmpty) throw new InputError("no-rows", "The data have no rows.");
    const isUsed = subset === undefined ? new Uint8Array(table.rowCount).fill(1) : subsetMask(subset, table);
    const weight = weights === undefined ? undefined : parseExpression(weights);
    if (weight) evaluateNumbers(weight, table).forEach((value, row) => value === 0 && (isUsed[row] = 0));

    let dropped = 0;
    const incomplete: string[] = [];
    for (const variable of weight ? [...variables, weight] : variables) {
      const lost = this.dropMissing(variable, isUsed);
      if (lost > 0) incomplete.push(print(variable));
      dropped += lost;
    }
    this.rows = indicesWhere(table.rowCount, (row) => isUsed[row] === 1);
    this.n = this.rows.length;
    this.dropped = dropped;
    if (this.n === 0 && !mayBeEmpty) {
      const cause = dropped > 0 ? `has a missing value in ${listSome(incomplete)}` : "has weight 0";
      throw new InputError("no-rows", `No rows are left: every one ${cause}.`);
    }
    if (weight) {
      this.weights = this.numbers(weight);
      this.expectEach(
        this.weights,
        (value) => value > 0,
        "negative-weight",
        `the weight ${print(weight)} must not be negative`,
      );
    }
  }

  /** The expression in every row of the table, used or not. Do not write to it. */
  wholeColumn(expression: Expression): Column {
    const key = print(expression);
    const column = this.evaluated.get(key) ?? evaluate(expression, this.table);
    this.evaluated.set(key, column);
    return column;
  }

  /** The expression in the rows used. Do not write to it. */
  column(expression: Expression): Column {
    const column = this.wholeColumn(expression);
    return column.kind === "numeric" && this.n === this.table.rowCount ? column : takeColumnRows(column, this.rows);
  }

  /** A fresh array of numbers, checked to be finite unless `infinite` allows otherwise. */
  numbers(expression: Expression, { infinite = false }: { infinite?: boolean } = {}): Float64Array {
    const { values } = expectNumeric(this.column(expression), expression);
    if (!infinite) this.expectFinite(values, expression);
    return this.n === this.table.rowCount ? values.slice() : values;
  }

  /** The sum of the expressions, as for offsets; undefined when there are none. */
  total(expressions: readonly Expression[]): Float64Array | undefined {
    if (expressions.length === 0) return undefined;
    return expressions.map((part) => this.numbers(part)).reduce((sum, part) => sum.map((value, i) => value + part[i]));
  }

  /** The expression as a factor of the levels that occur. */
  factor(expression: Expression): FactorColumn {
    return asFactor(this.column(expression));
  }

  /** One level, such as `sex=1, stage=II`, for each combination; a single level "" when there are no expressions. */
  groups(expressions: readonly Expression[]): FactorColumn {
    if (expressions.length === 0) return { kind: "factor", codes: new Int32Array(this.n), levels: [""] };
    return crossFactors(
      expressions.map((expression) => {
        const factor = this.factor(expression);
        return { ...factor, levels: factor.levels.map((level) => `${print(expression)}=${level}`) };
      }),
    );
  }

  /** "row 7", for the i-th row used: its place among the data's rows, counting from 1 below the header. */
  place(i: number): string {
    return `row ${this.rows[i] + 1}`;
  }

  /** Refuses the first value that breaks a rule, naming its row. */
  expectEach(
    values: ArrayLike<number>,
    holds: (value: number, i: number) => boolean,
    code: string,
    rule: string,
  ): void {
    for (let i = 0; i < values.length; i++) {
      if (!holds(values[i], i)) throw new InputError(code, `In ${this.place(i)}, ${rule}, but it is ${values[i]}.`);
    }
  }

  expectFinite(values: Float64Array, expression: Expression): void {
    if (!this.finite.has(values) && !isAllFinite(values))
      this.expectEach(values, Number.isFinite, "not-finite", `${print(expression)} must be finite`);
  }

  /** Clears `isUsed` where the variable is missing, and counts those rows. */
  private dropMissing(variable: Expression, isUsed: Uint8Array): number {
    let lost = 0;
    if (isCall(variable, "Surv")) {
      const call = readSurvCall(variable);
      if (call.type !== "interval2") {
        for (const part of [call.start, call.time, call.status]) if (part) lost += this.dropMissing(part, isUsed);
        return lost;
      }
      // One missing end is an open end.
      const [left, right] = [this.wholeColumn(call.left), this.wholeColumn(call.right)];
      for (let row = 0; row < isUsed.length; row++) {
        if (isUsed[row] && isMissing(left, row) && isMissing(right, row)) lost += isUsed[row]--;
      }
      return lost;
    }
    const basis = basisOf(variable, this.table);
    if (basis) return this.dropMissing(basis.variable, isUsed);
    const column = this.wholeColumn(variable);
    if (column.kind === "numeric" && isAllFinite(column.values)) {
      this.finite.add(column.values);
      return 0;
    }
    for (let row = 0; row < isUsed.length; row++) {
      if (!isMissing(column, row) || !isUsed[row]) continue;
      if (variable.kind !== "name") expectDefined(variable, this.table, row);
      lost += isUsed[row]--;
    }
    return lost;
  }
}

function isAllFinite(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) if (values[i] * 0 !== 0) return false;
  return true;
}

function subsetMask(subset: string, table: Table): Uint8Array {
  const found = evaluate(parseExpression(subset), table);
  const column = found.kind === "factor" ? asLogical(found) : found;
  if (!column || column.values.some((value) => value !== 0 && value !== 1 && !Number.isNaN(value))) {
    throw new InputError(
      "bad-subset",
      `The subset ${subset} must be true or false in each row, like age > 50.`,
      "subset",
    );
  }
  if (!column.values.includes(1)) throw new InputError("no-rows", `No row meets the subset ${subset}.`, "subset");
  return new Uint8Array(column.values);
}

/** R drops the row of `log(-1)` as if it were missing. That hides a mistake, so it is refused. */
function expectDefined(variable: Expression, table: Table, row: number): void {
  let missingByDesign = false;
  walk(variable, (node) => (missingByDesign ||= isCall(node, "lag") || (node.kind === "name" && node.name === "NA")));
  if (missingByDesign) return;
  const inputs = namesIn(variable)
    .map((name) => findColumn(table, name))
    .filter((index) => index >= 0);
  if (inputs.some((index) => isMissing(table.columns[index], row))) return;
  const values = inputs.map((index) => {
    const column = table.columns[index];
    return `${table.names[index]} is ${column.kind === "numeric" ? column.values[row] : quote(column.levels[column.codes[row]])}`;
  });
  const where = values.length > 0 ? `, where ${listSome(values)}` : "";
  const remedy = isCall(variable, "cut")
    ? " No interval holds it: give wider breaks, such as -Inf and Inf, or include.lowest = TRUE."
    : isCall(variable, "factor")
      ? " List that level too, or leave its rows out with the subset option."
      : "";
  throw new InputError("undefined-value", `${print(variable)} is undefined in row ${row + 1}${where}.${remedy}`);
}
