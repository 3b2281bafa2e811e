import { didYouMean, InputError, listSome, quote } from "../errors";
import { LIMITS } from "../limits";
import { arrowColumns, isArrowTable, type ArrowTable } from "./arrow";
import { rawColumnOf, typeColumns, type CellOptions } from "./cells";
import type { Column } from "./column";
import { formatDate } from "./dates";
import type { Ledger, Transforms } from "./ledger";

/** Typed columns of one length. Plain data, so it can be sent to a worker. */
export interface Table {
  kind: "estimand-table";
  rowCount: number;
  names: string[];
  columns: Column[];
  /** The rows, from 0, above which a file had blank or skipped lines. In a time series those may be gaps. */
  breaks?: number[];
  ledger?: Ledger;
}

export type Columns = Readonly<Record<string, ArrayLike<unknown>>>;

/** What an estimator takes: an array of row objects, an object of columns, an Arrow table, or a table from `@estimand/io`. */
export type Data = Table | ArrowTable | Columns | readonly object[];

export function tableOf(names: string[], columns: Column[], rowCount: number): Table {
  return { kind: "estimand-table", rowCount, names, columns };
}

function isTable(data: Data): data is Table {
  return (data as Table).kind === "estimand-table";
}

/** Never modifies `data`; a `Float64Array` column is shared rather than copied. */
export function toTable(data: Data, options: CellOptions = {}): Table {
  if (typeof data !== "object" || data === null) {
    throw new InputError("bad-data", "The data must be an array of row objects or an object of columns.");
  }
  if (isTable(data)) return data;
  if (Array.isArray(data)) return tableFromColumns(columnsOfRows(data), options, data.length);
  return tableFromColumns(isArrowTable(data) ? arrowColumns(data) : Object.entries(data as Columns), options);
}

/** The table with a ledger, in which a fit's transforms record what they learn. A fit inside a fit shares it. */
export function forFitting(table: Table): Table & { ledger: Ledger } {
  return { ...table, ledger: table.ledger ?? { fitting: true, transforms: {}, notes: [] } };
}

/** New rows, on which transforms use what they learned in the fit. */
export function forPrediction(table: Table, transforms: Transforms = {}): Table {
  return {
    ...table,
    ledger: { fitting: false, transforms: { ...table.ledger?.transforms, ...transforms }, notes: [] },
  };
}

function columnsOfRows(rows: readonly Record<string, unknown>[]): [string, unknown[]][] {
  const names = new Set<string>();
  rows.forEach((row, i) => {
    if (typeof row !== "object" || row === null || Array.isArray(row)) {
      throw new InputError("bad-data", `Row ${i + 1} of the data is not an object of named values.`);
    }
    for (const name of Object.keys(row)) names.add(name);
  });
  if (names.size * rows.length > LIMITS.tableCells)
    throw new InputError(
      "limit",
      `The data have ${rows.length} rows of ${names.size} columns; the limit is ${LIMITS.tableCells} cells.`,
    );
  return [...names].map((name) => [name, rows.map((row) => (Object.hasOwn(row, name) ? row[name] : undefined))]);
}

function tableFromColumns(
  entries: [string, ArrayLike<unknown>][],
  options: CellOptions,
  rowCount: number = entries[0]?.[1]?.length ?? 0,
): Table {
  const columns = entries.map(([name, cells]) => {
    if (!Array.isArray(cells) && !ArrayBuffer.isView(cells))
      throw new InputError("bad-data", `Column ${quote(name)} is not an array.`);
    if (cells.length !== rowCount) {
      throw new InputError(
        "bad-data",
        `Column ${quote(name)} has ${cells.length} values, but ${quote(entries[0][0])} has ${rowCount}.`,
      );
    }
    return rawColumnOf(name, cells, options);
  });
  const names = entries.map(([name]) => name);
  return tableOf(names, typeColumns(names, columns, options), rowCount);
}

/** The index of the column with this name or, failing that, of the only one that differs in case alone; else −1. */
export function findColumn({ names }: Table, name: string): number {
  const exact = names.indexOf(name);
  if (exact >= 0) return exact;
  const wanted = name.normalize("NFC").toLowerCase();
  const alike = names.filter((other) => other.normalize("NFC").toLowerCase() === wanted);
  return alike.length === 1 ? names.indexOf(alike[0]) : -1;
}

export function columnNamed(table: Table, name: string): Column {
  const index = findColumn(table, name);
  if (index >= 0) return table.columns[index];
  const hint =
    didYouMean(name, table.names) || (table.names.length > 0 ? ` The columns are ${listSome(table.names, 20)}.` : "");
  throw new InputError("unknown-column", `There is no column ${quote(name)}.${hint}`);
}

/** The table as plain columns of numbers and text, with NaN for what is missing and dates as ISO text. */
export function toColumns({ names, columns }: Table): Record<string, (number | string | boolean)[]> {
  const cellsOf = (column: Column): (number | string | boolean)[] =>
    column.kind === "factor"
      ? Array.from(column.codes, (code) => (code < 0 ? NaN : column.levels[code]))
      : Array.from(column.values, (value) =>
          Number.isNaN(value) ? value : column.logical ? value === 1 : column.date ? formatDate(value) : value,
        );
  return Object.fromEntries(names.map((name, j) => [name, cellsOf(columns[j])]));
}
