// Finds the table within the lines of a text file or the rows of a sheet.
import { classifyText, InputError, isNamedIn, listSome, quote } from "@estimand/formula";
import type { ReadOptions } from "./types";

/** A line that is not empty, with its cells tidied. */
export interface Line {
  number: number;
  cells: string[];
}

/** The header and the separator are sought in this many lines. */
export const SAMPLE_LINES = 200;

export function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  let best = values[0];
  for (const value of values) {
    counts.set(value, (counts.get(value) ?? 0) + 1);
    if ((counts.get(value) as number) >= (counts.get(best) as number)) best = value;
  }
  return best;
}

const filled = ({ cells }: Line): string[] => cells.filter((cell) => cell !== "");

/** The columns that the body uses, and those among them that hold numbers or dates. */
function bodyShape(body: Line[]): { used: number; numeric: number[] } {
  const lead: number[] = [];
  for (const { cells } of body) {
    cells.forEach((cell, j) => {
      if (cell !== "") lead[j] = (lead[j] ?? 0) + { value: 1, word: -1, missing: 0 }[classifyText(cell)];
    });
  }
  const used = [...lead.keys()].filter((j) => lead[j] !== undefined);
  return { used: used.length, numeric: used.filter((j) => lead[j] > 0) };
}

/**
 * The header is a line that spans the table and has words above its numbers. Of several before the data it is the
 * fullest, so that titles, export details and a row of group names give way to it.
 */
function detectHeader(lines: Line[]): Line {
  if (lines.length === 1) return lines[0];
  const body = lines.slice(Math.floor(lines.length / 2));
  const { used, numeric } = bodyShape(body);
  const length = commonest(body.map(({ cells }) => cells.length));
  const merit = (line: Line): number => new Set(filled(line)).size + (line.cells.length === length ? 1e6 : 0);

  let header: Line | undefined;
  for (const [i, line] of lines.entries()) {
    const count = filled(line).length;
    if (2 * count <= used && !(line.cells[0] === "" && count === used - 1)) continue;
    const hasNames = numeric.length === 0 || numeric.some((j) => classifyText(line.cells[j] ?? "") === "word");
    if (!header) {
      if (hasNames) header = line;
      else if (line.cells.length === length && count >= used) break;
      continue;
    }
    const isAllNames = filled(line).every((cell) => classifyText(cell) === "word");
    const followsGap = line.number > lines[i - 1].number + 1;
    if (numeric.length === 0) {
      // With no numbers to go by, a line of data looks like a header.
      if (followsGap && merit(line) > merit(header) && i < lines.length / 2) header = line;
      if (merit(header) >= 1e6 + used - 1) break;
    } else if (!hasNames && line.cells.length === length && count >= used - 1) break;
    else if (isAllNames && hasNames && merit(line) + Number(followsGap) > merit(header)) header = line;
  }
  if (header) return header;
  const first = lines.find((line) => 2 * filled(line).length > used) ?? lines[0];
  const problem = `No line of column names was found: line ${first.number} has ${listSome(filled(first).map(quote), 4)}.`;
  const remedy = `Give --header-line ${first.number} if those are the names, or --header-line 0 to name the columns V1, V2, ...`;
  throw new InputError("no-header", `${problem} ${remedy}`, "headerLine");
}

/** The line of names among the first lines; undefined where the options say that there is none. */
export function findHeader(lines: Line[], { headerLine }: ReadOptions, notes: string[]): Line | undefined {
  if (lines.length === 0) throw new InputError("no-rows", "The file is empty.");
  if (headerLine === 0) return undefined;
  if (headerLine !== undefined) {
    if (lines[0].number === headerLine) return lines[0];
    throw new InputError("no-header", `Line ${headerLine} has no column names.`, "headerLine");
  }
  const header = detectHeader(lines);
  if (header !== lines[0]) {
    const skipped = `What stands above, from ${quote(filled(lines[0]).join(" "))} on, is skipped`;
    notes.push(`The column names are in line ${header.number}. ${skipped}; --header-line changes that.`);
  }
  return header;
}

/** Whether the options leave a line out before the header is sought. */
export function lineSkipper({ headerLine = 0, skipLines = [] }: ReadOptions): (line: number) => boolean {
  const skipped = new Set(skipLines);
  return (line) => line < headerLine || (skipped.size > 0 && skipped.has(line));
}

/** A name for each column: V3 for a third that has none, and dose.1 and dose.2 for two called dose. */
export function completeNames(
  written: readonly string[],
  positions: readonly number[],
  notes: string[] | undefined,
): string[] {
  const given = positions.map((j) => (written[j] ?? "").replace(/\s*[\r\n]\s*/g, " "));
  const taken = new Set(given);
  const counts = new Map<string, number>();
  for (const name of given) counts.set(name, (counts.get(name) ?? 0) + 1);
  const lastSuffix = new Map<string, number>();
  const changes: string[] = [];
  const names = given.map((name, k) => {
    if (name !== "" && counts.get(name) === 1) return name;
    const stem = name || `V${positions[k] + 1}`;
    let suffix = lastSuffix.get(stem) ?? 0;
    let fresh = stem;
    while (taken.has(fresh)) fresh = `${stem}.${++suffix}`;
    taken.add(fresh);
    lastSuffix.set(stem, suffix);
    changes.push(`column ${positions[k] + 1} is ${quote(fresh)}`);
    return fresh;
  });
  if (changes.length > 0) notes?.push(`Some names are absent or repeated, so ${listSome(changes, 4)}.`);
  return names;
}

/** A last row of totals would pass for one more subject. */
export function expectNoTotals(
  name: string,
  lastCell: string,
  isUnique: () => boolean,
  line: number,
  options: ReadOptions,
): void {
  if (!/^((grand )?totals?|sum|average):?$/i.test(lastCell) || isNamedIn(options.asText, name) || !isUnique()) return;
  const remedy = `Give --skip-lines ${line} to leave it out, or --as-text ${quote(name)} if it is data`;
  throw new InputError("totals-row", `The last row, line ${line}, starts with ${quote(lastCell)}. ${remedy}.`);
}
