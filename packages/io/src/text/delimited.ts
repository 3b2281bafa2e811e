// Numbers go from bytes to typed arrays in one pass. Only a column with anything else in it is read again, as text.
import {
  isNamedIn,
  numericColumn,
  TextCollector,
  usualDecimalMark,
  type DecimalMark,
  type RawColumn,
} from "@estimand/formula";
import { assemble } from "../assemble";
import { findHeader, lineSkipper } from "../layout";
import { expectShape, FILE_LIMITS } from "../limits";
import type { FileTable, ReadOptions } from "../types";
import { readDecimal, SAW } from "./decimal";
import type { EncodedText } from "./encoding";
import { Rows } from "./rows";
import { declaredSeparator, detectSeparator, readSeparator, sampleLines, separatorName } from "./separator";

function copiedInto<Values extends Int32Array | Float64Array>(larger: Values, values: Values): Values {
  larger.set(values);
  return larger;
}

/** Reads every column as numbers, until a cell shows in `seen` that it is text. */
function readNumbers(
  { bytes }: EncodedText,
  rows: Rows,
  seen: Uint8Array,
): { columns: RawColumn[]; lines: Int32Array } {
  const { width } = rows;
  const estimate = rows.estimateCount();
  // A file far past the limit is refused before it is read; one near it, when it gets there.
  expectShape(estimate / 1.2, width);
  const mostRows = Math.min(FILE_LIMITS.rows, Math.floor(FILE_LIMITS.cells / width));
  let lines = new Int32Array(Math.min(estimate, mostRows));
  const values = Array.from({ length: width }, () => new Float64Array(lines.length));
  const rowCount = rows.forEach(({ starts, ends, count, line }, row) => {
    if (row === lines.length) {
      expectShape(row + 1, width);
      const capacity = Math.min(2 * row, mostRows);
      lines = copiedInto(new Int32Array(capacity), lines);
      values.forEach((column, j) => (values[j] = copiedInto(new Float64Array(capacity), column)));
    }
    lines[row] = line;
    for (let j = 0; j < width; j++) {
      if (j >= count) values[j][row] = NaN;
      else if (seen[j] < SAW.text) seen[j] |= readDecimal(bytes, starts[j], ends[j], values[j], row);
    }
  });
  return {
    columns: values.map((column) => numericColumn(column.subarray(0, rowCount))),
    lines: lines.subarray(0, rowCount),
  };
}

function rereadAsText(rows: Rows, rowCount: number, columns: RawColumn[], isWanted: (j: number) => boolean): void {
  const wanted = [...columns.keys()].filter((j) => columns[j].kind === "numeric" && isWanted(j));
  if (wanted.length === 0) return;
  const collectors = wanted.map(() => new TextCollector(rowCount));
  wanted.forEach((j, k) => (columns[j] = collectors[k].cells));
  rows.forEach((scanner, row) => {
    if (row < rowCount) for (let k = 0; k < wanted.length; k++) collectors[k].set(row, scanner.cell(wanted[k]));
  });
}

export function readDelimited(text: EncodedText, options: ReadOptions): FileTable {
  const declared = declaredSeparator(text);
  const isSkipped = lineSkipper(
    declared === undefined ? options : { ...options, skipLines: [1, ...(options.skipLines ?? [])] },
  );
  const given = options.separator === undefined ? declared : readSeparator(options.separator);
  const sample = given === undefined ? detectSeparator(text, isSkipped) : sampleLines(text, given, isSkipped);
  if (sample.fault) throw sample.fault;
  const notes: string[] = [];
  const rows = new Rows(text, sample, findHeader(sample.lines, options, notes), isSkipped);
  const { header, width } = rows;

  const seen = new Uint8Array(width).map((_, j) =>
    isNamedIn(options.asText, header?.cells[j] || `V${j + 1}`) ? SAW.text : 0,
  );
  const { columns, lines } = readNumbers(text, rows, seen);
  const isMixed = (j: number): boolean => (seen[j] & SAW.point) !== 0 && (seen[j] & SAW.comma) !== 0;
  rereadAsText(rows, lines.length, columns, (j) => seen[j] >= SAW.text || isMixed(j));

  const markOf = (j: number): DecimalMark | undefined =>
    seen[j] & SAW.point ? "point" : seen[j] & SAW.comma ? "comma" : undefined;
  const provenMarks = columns.flatMap(({ kind }, j) =>
    kind === "numeric" && seen[j] & SAW.proof ? (markOf(j) ?? []) : [],
  );
  const separator = separatorName(sample.separator);
  // Semicolons are what spreadsheets write where the decimal mark is a comma.
  const pointByDefault = separator !== "semicolon";
  const decimal = options.decimal ?? usualDecimalMark(columns, provenMarks);
  const assumed = decimal ?? (pointByDefault ? "point" : undefined);
  const isSettled = (j: number): boolean =>
    markOf(j) === undefined || markOf(j) === assumed || (options.decimal === undefined && (seen[j] & SAW.proof) !== 0);
  rereadAsText(rows, lines.length, columns, (j) => !isSettled(j));

  const source = {
    format: "delimited" as const,
    encoding: text.encoding,
    separator,
    decimal,
    notes: [...text.notes, ...notes],
  };
  return assemble({ header, columns, lines }, source, options, { pointByDefault, provenMarks });
}
