import { didYouMean, InputError, listSome, quote } from "../errors";
import { columnFromCells } from "./cells";
import type { Column } from "./column";

/** Typed columns of one length. Plain data, so it can be sent to a worker. */
export interface Table {
  kind: "estimand-table";
  rowCount: number;
  names: string[];
  columns: Column[];
}

export type Columns = Readonly<Record<string, ArrayLike<unknown>>>;

/** What an estimator takes: an array of row objects, an object of columns, or a table from `@estimand/io`. */
export type Data = Table | Columns | readonly object[];

export function tableOf(names: string[], columns: Column[], rowCount: number): Table {
  return { kind: "estimand-table", rowCount, names, columns };
}

function isTable(data: Data): data is Table {
  return (data as Table).kind === "estimand-table";
}

/** Never modifies `data`; a `Float64Array` column is shared rather than copied. */
export function toTable(data: Data): Table {
  if (typeof data !== "object" || data === null) {
    throw new InputError("bad-data", "The data must be an array of row objects or an object of columns.");
  }
  if (isTable(data)) return data;
  return Array.isArray(data) ? tableFromRows(data) : tableFromColumns(Object.entries(data as Columns));
}

function tableFromRows(rows: readonly Record<string, unknown>[]): Table {
  const names = new Set<string>();
  rows.forEach((row, i) => {
    if (typeof row !== "object" || row === null || Array.isArray(row)) {
      throw new InputError("bad-data", `Row ${i + 1} of the data is not an object of named values.`);
    }
    for (const name of Object.keys(row)) names.add(name);
  });
  const cellsOf = (name: string): unknown[] => rows.map((row) => (Object.hasOwn(row, name) ? row[name] : undefined));
  return tableOf(
    [...names],
    [...names].map((name) => columnFromCells(name, cellsOf(name))),
    rows.length,
  );
}

function tableFromColumns(entries: [string, ArrayLike<unknown>][]): Table {
  const rowCount = entries[0]?.[1]?.length ?? 0;
  const columns = entries.map(([name, cells]) => {
    if (!Array.isArray(cells) && !ArrayBuffer.isView(cells))
      throw new InputError("bad-data", `Column ${quote(name)} is not an array.`);
    if (cells.length !== rowCount) {
      throw new InputError(
        "bad-data",
        `Column ${quote(name)} has ${cells.length} values, but ${quote(entries[0][0])} has ${rowCount}.`,
      );
    }
    return columnFromCells(name, cells);
  });
  return tableOf(
    entries.map(([name]) => name),
    columns,
    rowCount,
  );
}

/** The index of the column with this name or, failing that, of the only one that differs in case alone; else −1. */
export function findColumn({ names }: Table, name: string): number {
  const exact = names.indexOf(name);
  if (exact >= 0) return exact;
  const alike = names.filter((other) => other.toLowerCase() === name.toLowerCase());
  return alike.length === 1 ? names.indexOf(alike[0]) : -1;
}

export function columnNamed(table: Table, name: string): Column {
  const index = findColumn(table, name);
  if (index >= 0) return table.columns[index];
  const hint =
    didYouMean(name, table.names) || (table.names.length > 0 ? ` The columns are ${listSome(table.names, 20)}.` : "");
  throw new InputError("unknown-column", `There is no column ${quote(name)}.${hint}`);
}

/** The table as plain columns of numbers and text, with NaN for what is missing. */
export function toColumns({ names, columns }: Table): Record<string, (number | string | boolean)[]> {
  const cellsOf = (column: Column): (number | string | boolean)[] =>
    column.kind === "factor"
      ? Array.from(column.codes, (code) => (code < 0 ? NaN : column.levels[code]))
      : Array.from(column.values, (value) => (column.logical && !Number.isNaN(value) ? value === 1 : value));
  return Object.fromEntries(names.map((name, j) => [name, cellsOf(columns[j])]));
}
