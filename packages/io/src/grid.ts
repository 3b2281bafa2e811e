import { rawColumnOf, tidyText } from "@estimand/formula";
import { assemble } from "./assemble";
import { findHeader, lineSkipper, SAMPLE_LINES } from "./layout";
import { expectShape } from "./limits";
import type { FileTable, ReadOptions, Source } from "./types";

export function isBlankRow(row: readonly unknown[]): boolean {
  return row.every((cell) => cell == null || (typeof cell === "string" && tidyText(cell) === ""));
}

function cellText(cell: unknown): string {
  if (cell instanceof Date) return cell.toJSON()?.slice(0, 10) ?? "";
  return cell == null || typeof cell === "object" ? "" : tidyText(String(cell));
}

/** The table in rows of typed cells, such as a sheet's. */
export function readGrid(grid: readonly (readonly unknown[])[], source: Source, options: ReadOptions): FileTable {
  const isSkipped = lineSkipper(options);
  const width = grid.reduce((most, row) => Math.max(most, row.length), 0);
  expectShape(grid.length - 1, width);
  const filled = grid.flatMap((row, i) => (isSkipped(i + 1) || isBlankRow(row) ? [] : i + 1));
  const sample = filled.slice(0, SAMPLE_LINES).map((number) => ({ number, cells: grid[number - 1].map(cellText) }));
  const header = findHeader(sample, options, source.notes);
  let lines = filled.filter((number) => number > (header?.number ?? 0));
  // In a single column, an empty row between values is a missing value.
  if (width === 1)
    lines = grid.flatMap((_, i) =>
      i + 1 >= lines[0] && i < lines[lines.length - 1] && !isSkipped(i + 1) ? i + 1 : [],
    );
  const columns = Array.from({ length: width }, (_, j) =>
    rawColumnOf(
      header?.cells[j] || `V${j + 1}`,
      lines.map((number) => grid[number - 1][j]),
      options,
    ),
  );
  return assemble({ header, columns, lines }, source, options);
}
