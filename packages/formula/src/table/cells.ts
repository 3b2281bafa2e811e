import { quote } from "../errors";
import { compareLevels, factorOf, numericColumn, type Column, type FactorColumn } from "./column";

const MISSING = /^(|na|n\/a|nan|null|\.)$/i;
const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const INFINITE = /^[+-]?inf(inity)?$/i;
const LOGICAL = /^(true|false)$/i;

/** The number that a cell holds: NaN where it is missing, undefined where it is something else. */
function numberIn(cell: unknown): number | undefined {
  if (typeof cell === "number") return cell;
  if (cell == null) return NaN;
  if (typeof cell === "bigint") return Number(cell);
  if (typeof cell !== "string") return undefined;
  const text = cell.trim();
  if (DECIMAL.test(text)) return Number(text);
  if (INFINITE.test(text)) return text.startsWith("-") ? -Infinity : Infinity;
  return MISSING.test(text) ? NaN : undefined;
}

/** Types a column from its cells, which may be numbers, booleans or the text of a file. */
export function columnFromCells(name: string, cells: ArrayLike<unknown>): Column {
  if (cells instanceof Float64Array) return numericColumn(cells);
  const values = new Float64Array(cells.length);
  let numbers = 0;
  let words = 0;
  let firstWord = -1;
  for (let row = 0; row < cells.length; row++) {
    const value = numberIn(cells[row]);
    if (value === undefined) {
      if (words++ === 0) firstWord = row;
    } else if (!Number.isNaN((values[row] = value))) numbers++;
  }
  if (words === 0) return numericColumn(values);

  const textAt = (row: number): string | undefined =>
    Number.isNaN(values[row]) ? undefined : String(cells[row]).trim();
  const factor = factorOf(cells.length, textAt, compareLevels, String);
  if (factor.levels.every((level) => LOGICAL.test(level))) return logicalOf(factor);
  if (numbers < words) return factor;
  const message =
    `Column ${quote(name)} holds numbers, but row ${firstWord + 1} has ${quote(String(cells[firstWord]))}. ` +
    `Correct it, leave the cell empty if it is missing, or write factor(${name}) if the values are categories.`;
  return { ...factor, problem: { code: "text-in-numbers", message } };
}

function logicalOf({ codes, levels }: FactorColumn): Column {
  const truth = levels.map((level) => Number(level.toLowerCase() === "true"));
  return numericColumn(
    Float64Array.from(codes, (code) => (code < 0 ? NaN : truth[code])),
    true,
  );
}
