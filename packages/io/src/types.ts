import type { CellOptions, Table } from "@estimand/formula";

/** Everything is found from the file; an option settles what a file leaves open. */
export interface ReadOptions extends CellOptions {
  /** A workbook's sheet, by name or by number from 1. */
  sheet?: string | number;
  /** A label of the WHATWG Encoding Standard, such as "windows-1251" or "shift_jis". */
  encoding?: string;
  /** One character, or "tab", "comma", "semicolon" or "whitespace". */
  separator?: string;
  /** The line that holds the column names, from 1; with 0 there is none, and they are V1, V2, ... */
  headerLine?: number;
  /** Lines that are not data, such as a row of units or of totals. */
  skipLines?: readonly number[];
}

/** How a file was understood. */
export interface Source {
  format: "delimited" | "json" | "json-lines" | "xlsx" | "parquet";
  encoding?: string;
  separator?: string;
  decimal?: "point" | "comma";
  headerLine?: number;
  sheet?: string;
  sheets?: string[];
  /** What was skipped or assumed. */
  notes: string[];
}

export interface FileTable extends Table {
  source: Source;
}
