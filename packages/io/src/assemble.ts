import { tableOf, typeColumns, type CellSource, type RawColumn } from "@estimand/formula";
import { completeNames, expectNoTotals, type Line } from "./layout";
import type { FileTable, ReadOptions, Source } from "./types";

/** The cells under a header, in a text file or a sheet. */
export interface Body {
  header?: Line;
  columns: RawColumn[];
  /** The line of each row. */
  lines: ArrayLike<number>;
}

function isEmpty(column: RawColumn): boolean {
  return column.kind === "numeric" ? column.values.every(Number.isNaN) : column.codes.every((code) => code < 0);
}

/** A file that is double-spaced throughout has none. */
function breaksIn(lines: ArrayLike<number>): number[] {
  let spacing = Infinity;
  for (let row = 1; row < lines.length; row++) spacing = Math.min(spacing, lines[row] - lines[row - 1]);
  const breaks: number[] = [];
  for (let row = 1; row < lines.length; row++) if (lines[row] - lines[row - 1] > spacing) breaks.push(row);
  return breaks;
}

/** Names and types the columns, leaving out those with neither a name nor a value. */
export function assemble(
  { header, columns, lines }: Body,
  source: Source,
  options: ReadOptions,
  cells: CellSource = {},
): FileTable {
  const written = header?.cells ?? [];
  const kept = [...columns.keys()].filter((j) => written[j] || !isEmpty(columns[j]));
  const names = completeNames(written, kept, header && source.notes);
  const raw = kept.map((j) => columns[j]);
  const [first, last] = [raw[0], lines.length - 1];
  if (first?.kind === "texts" && last > 0) {
    const code = first.codes[last];
    expectNoTotals(names[0], first.texts[code] ?? "", () => first.codes.indexOf(code) === last, lines[last], options);
  }
  const place = (row: number): string => `row ${row + 1} (line ${lines[row]})`;
  const table = tableOf(names, typeColumns(names, raw, options, { ...cells, place }), lines.length);
  const breaks = breaksIn(lines);
  return { ...table, ...(breaks.length > 0 && { breaks }), source: { ...source, headerLine: header?.number ?? 0 } };
}
