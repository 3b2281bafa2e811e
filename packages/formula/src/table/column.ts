import { take } from "@estimand/core-linalg";
import { formatDate } from "./dates";

/** Numbers, with NaN for a missing value. */
export interface NumericColumn {
  kind: "numeric";
  values: Float64Array;
  /** The values are 0 and 1, for false and true. */
  logical?: boolean;
  /** The values are days since 1970-01-01. */
  date?: boolean;
  /** How the cells were read, where another reading was conceivable. A fit that uses the column tells it. */
  note?: string;
}

export interface FactorColumn {
  kind: "factor";
  /** Indices into `levels`, with −1 for a missing value. */
  codes: Int32Array;
  levels: string[];
  /** Why the column cannot be trusted as text. It is raised when a model uses the column, and only then. */
  problem?: { code: string; message: string };
  note?: string;
}

export type Column = NumericColumn | FactorColumn;

export function numericColumn(values: Float64Array, logical: boolean = false): NumericColumn {
  return logical ? { kind: "numeric", values, logical } : { kind: "numeric", values };
}

export function isMissing(column: Column, row: number): boolean {
  return column.kind === "numeric" ? Number.isNaN(column.values[row]) : column.codes[row] < 0;
}

/** Alphabetical without regard to case, and the same in every locale. */
export function compareLevels(a: string, b: string): number {
  const [left, right] = [a.toLowerCase(), b.toLowerCase()];
  if (left !== right) return left < right ? -1 : 1;
  return a === b ? 0 : a > b ? -1 : 1;
}

/** A factor of the distinct values of `valueAt` in sorted order; `undefined` is missing. */
export function factorOf<Value>(
  length: number,
  valueAt: (row: number) => Value | undefined,
  compare: (a: Value, b: Value) => number,
  label: (value: Value) => string,
): FactorColumn {
  const seen = new Map<Value, number>();
  const codes = new Int32Array(length);
  for (let row = 0; row < length; row++) {
    const value = valueAt(row);
    let code = value === undefined ? -1 : seen.get(value);
    if (code === undefined) seen.set(value as Value, (code = seen.size));
    codes[row] = code;
  }
  const sorted = [...seen].sort(([a], [b]) => compare(a, b));
  const rank = new Int32Array(sorted.length);
  sorted.forEach(([, code], position) => (rank[code] = position));
  for (let row = 0; row < length; row++) if (codes[row] >= 0) codes[row] = rank[codes[row]];
  return { kind: "factor", codes, levels: sorted.map(([value]) => label(value)) };
}

export function asFactor(column: Column): FactorColumn {
  if (column.kind === "factor") return column;
  const { values, logical, date } = column;
  const label = logical ? (value: number) => (value ? "TRUE" : "FALSE") : date ? formatDate : String;
  return factorOf(
    values.length,
    (row) => (Number.isNaN(values[row]) ? undefined : values[row]),
    (a, b) => a - b,
    label,
  );
}

/** The given rows of a column; a factor keeps only the levels that they have. */
export function takeColumnRows(column: Column, rows: Int32Array): Column {
  if (column.kind === "numeric") return { ...column, values: take(column.values, rows) };
  const { codes, levels } = column;
  return factorOf(
    rows.length,
    (i) => (codes[rows[i]] < 0 ? undefined : codes[rows[i]]),
    (a, b) => a - b,
    (code) => levels[code],
  );
}

/** One level for each combination that occurs, the last factor varying fastest. */
export function crossFactors(factors: readonly FactorColumn[]): FactorColumn {
  return factors.reduce((outer, inner) => {
    const count = inner.levels.length;
    return factorOf(
      outer.codes.length,
      (row) => (outer.codes[row] < 0 || inner.codes[row] < 0 ? undefined : outer.codes[row] * count + inner.codes[row]),
      (a, b) => a - b,
      (cell) => `${outer.levels[Math.floor(cell / count)]}, ${inner.levels[cell % count]}`,
    );
  });
}
