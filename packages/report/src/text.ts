import { plainText } from "./escape";
import { omissionOf, overviewOf, sectionsOf, type AnyResult, type TextColumn } from "./tables/sections";

function padded({ heading, cells, numeric }: TextColumn): string[] {
  const all = [heading, ...(numeric ? alignPoints(cells) : cells)].map(plainText);
  const width = all.reduce((widest, cell) => Math.max(widest, cell.length), 0);
  return all.map((cell) => (numeric ? cell.padStart(width) : cell.padEnd(width)));
}

/** Pads plain numbers on the right, so that their decimal points line up. */
function alignPoints(cells: string[]): string[] {
  const tails = cells
    .map((cell) => /^[<-]?\d+(\.\d+)?$/.exec(cell))
    .map((match) => (match ? (match[1]?.length ?? 0) : undefined));
  const longest = tails.reduce((most: number, tail) => Math.max(most, tail ?? 0), 0);
  return cells.map((cell, i) => cell + " ".repeat(longest - (tails[i] ?? longest)));
}

/** Columns as aligned lines, under a rule where they have headings. */
export function alignColumns(columns: TextColumn[]): string[] {
  const cells = columns.map(padded);
  const [header, ...body] = cells[0].map((_, i) => cells.map((column) => column[i]).join("  "));
  return (header.trim() === "" ? body : [header, "─".repeat(header.length), ...body]).map((line) => line.trimEnd());
}

/** The result for a terminal. Warnings and notes are left to the caller, who sends them to another stream. */
export function renderText(result: AnyResult, { color = false }: { color?: boolean } = {}): string {
  const bold = (text: string): string => (color ? `\x1b[1m${plainText(text)}\x1b[22m` : plainText(text));
  const { formula, rows, convergence } = overviewOf(result);
  const blocks = [
    [bold(result.display.title), ...[...(formula?.split("\n") ?? []), rows].map(plainText)],
    ...sectionsOf(result).map((section) => [
      bold(section.title),
      ...alignColumns(section.columns),
      ...omissionOf(section),
    ]),
    ...(convergence ? [[convergence]] : []),
  ];
  return `${blocks.map((lines) => lines.join("\n")).join("\n\n")}\n`;
}
