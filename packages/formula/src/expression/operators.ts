import { didYouMean, InputError, listSome, quote } from "../errors";
import { asFactor, numericColumn, type Column, type FactorColumn, type NumericColumn } from "../table/column";
import { readPlainDate } from "../table/dates";
import { addNote } from "../table/ledger";
import { levelFinder } from "../table/levels";
import type { Table } from "../table/table";
import { expectNumeric } from "./arguments";
import { ARITHMETIC, LOGIC } from "./functions";
import { print, type Expression } from "./syntax";

export type Binary = Extract<Expression, { kind: "binary" }>;

export function combine(f: (a: number, b: number) => number, left: Float64Array, right: Float64Array): Float64Array {
  const values = new Float64Array(left.length);
  for (let i = 0; i < values.length; i++) values[i] = f(left[i], right[i]);
  return values;
}

function noSuchLevel(expression: Expression, level: string, levels: string[]): string {
  const hint = didYouMean(level, levels) || ` Its levels are ${listSome(levels.map(quote))}.`;
  return `${print(expression)} has no level ${quote(level)}.${hint}`;
}

/** Text beside a date is a date. */
function asDateBeside(other: Column, column: Column, expression: Expression): Column {
  if (other.kind !== "numeric" || !other.date || expression.kind !== "text") return column;
  const days = readPlainDate(expression.value);
  if (Number.isNaN(days)) throw new InputError("bad-formula", `Write the date ${print(expression)} like '2024-01-31'.`);
  return { kind: "numeric", values: new Float64Array(other.values.length).fill(days), date: true };
}

function compareLevelsOf({ operator, left, right }: Binary, a: FactorColumn, b: FactorColumn, table: Table): Column {
  if (left.kind === "text" && right.kind !== "text")
    return compareLevelsOf({ kind: "binary", operator, left: right, right: left }, b, a, table);
  const recoded = b.levels.map(levelFinder(a.levels));
  // A misspelt level would silently match no row.
  if ((right.kind === "text" || right.kind === "number") && recoded[0] < 0 && table.ledger?.fitting !== false)
    throw new InputError("unknown-level", noSuchLevel(left, b.levels[0], a.levels));
  const values = Float64Array.from(a.codes, (code, row) =>
    code < 0 || b.codes[row] < 0 ? NaN : Number((code === recoded[b.codes[row]]) === (operator === "==")),
  );
  return numericColumn(values, true);
}

/** A date less a date is a number of days, and a date plus or less days is a date. */
function givesDate(expression: Binary, a: NumericColumn, b: NumericColumn): boolean {
  const { operator } = expression;
  if (!a.date && !b.date) return false;
  if (operator === "-" && a.date) return !b.date && !b.values.every(Number.isNaN);
  if (operator === "+" && !(a.date && b.date)) return true;
  // A column with no value at all has no type to go by.
  if ((operator in LOGIC && a.date && b.date) || [a, b].some(({ values }) => values.every(Number.isNaN))) return false;
  const remedy = "Subtract two dates to get days, and compare a date with one like '2024-01-31'";
  throw new InputError("date-arithmetic", `${print(expression)} treats a date as a number. ${remedy}.`);
}

export function applyOperator(expression: Binary, first: Column, second: Column, table: Table): Column {
  const { operator, left, right } = expression;
  const f = ARITHMETIC[operator] ?? LOGIC[operator];
  if (!f) {
    const problem = `${print(expression)} is an interaction, which cannot stand inside an expression.`;
    throw new InputError("bad-formula", problem);
  }
  const [a, b] = [asDateBeside(second, first, left), asDateBeside(first, second, right)];
  if ((operator === "==" || operator === "!=") && (a.kind === "factor" || b.kind === "factor"))
    return compareLevelsOf(expression, asFactor(a), asFactor(b), table);
  const [x, y] = [expectNumeric(a, left), expectNumeric(b, right)];
  const column = numericColumn(combine(f, x.values, y.values), operator in LOGIC);
  return givesDate(expression, x, y) ? { ...column, date: true } : column;
}

/** `x %in% wanted`, which is false where x is missing. */
export function membership(expression: Expression, column: Column, wanted: (string | number)[], table: Table): Column {
  const { codes, levels } = asFactor(column);
  const find = levelFinder(levels);
  const members = new Set<number>();
  for (const item of wanted) {
    const code = find(String(item));
    if (code >= 0) members.add(code);
    else if (typeof item === "string") addNote(table.ledger, noSuchLevel(expression, item, levels));
  }
  return numericColumn(
    Float64Array.from(codes, (code) => Number(members.has(code))),
    true,
  );
}
