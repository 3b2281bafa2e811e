import type { Cell, Columns, Row } from "@estimand/registry";
import { plainText } from "./escape";

function csvCell(cell: Cell | undefined): string {
  if (cell == null || Number.isNaN(cell)) return "";
  if (typeof cell !== "string") return String(cell).replace("Infinity", "Inf");
  // A spreadsheet would run text that starts like a formula.
  const text = plainText(/^\s*[=+\-@]/.test(cell) && Number.isNaN(Number(cell)) ? `'${cell}` : cell);
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function csvOf(names: string[], rowCount: number, cellAt: (row: number, name: string) => Cell | undefined): string {
  const lines = Array.from(
    { length: rowCount },
    (_, row) => names.map((name) => csvCell(cellAt(row, name))).join(",") || '""',
  );
  return `${names.map(csvCell).join(",")}\n${lines.join("\n")}${rowCount > 0 ? "\n" : ""}`;
}

/** Rows or columns as CSV, with every digit kept and an empty cell for what is undefined. */
export function renderCsv(data: readonly Row[] | Columns): string {
  if (!Array.isArray(data)) {
    const columns = data as Record<string, ArrayLike<Cell>>;
    return csvOf(Object.keys(columns), Object.values(columns)[0]?.length ?? 0, (row, name) => columns[name][row]);
  }
  const names = new Set<string>();
  for (const row of data) for (const name of Object.keys(row)) names.add(name);
  return csvOf([...names], data.length, (row, name) => (Object.hasOwn(data[row], name) ? data[row][name] : undefined));
}
