import { InputError } from "@estimand/formula";
import { commonest, type Line } from "../layout";
import type { EncodedText } from "./encoding";
import { Scanner, WHITESPACE } from "./scanner";
import { separatorName, type Sample } from "./separator";

const PROBES = 64;
const PROBE_BYTES = 16_384;

function countLineEnds(bytes: Uint8Array, from: number, to: number): number {
  let count = 0;
  for (let at = from; at < to; at++) if (bytes[at] === 0x0a || (bytes[at] === 0x0d && bytes[at + 1] !== 0x0a)) count++;
  return count;
}

/** The data rows of delimited text, which can be walked more than once. */
export class Rows {
  /** The number of columns. */
  readonly width: number;
  /** The header, with a cell for each column. */
  readonly header?: Line;
  private readonly fewest: number;

  constructor(
    private readonly text: EncodedText,
    private readonly sample: Sample,
    header: Line | undefined,
    private readonly isSkipped: (line: number) => boolean,
  ) {
    const body = sample.lines.filter(({ number }) => number > (header?.number ?? 0));
    const usual = commonest(body.map(({ cells }) => cells.length));
    const hasRowNames = header?.cells.length === usual - 1 && this.isRowNamed(header, body);
    this.header = hasRowNames ? { ...header, cells: ["", ...header.cells] } : header;
    this.width = this.header?.cells.length ?? usual;
    this.fewest = this.header ? this.header.cells.findLastIndex((cell) => cell !== "") + 1 : usual;
  }

  /** R's write.table gives its quoted row names no heading. */
  private isRowNamed(header: Line, body: Line[]): boolean {
    const scanner = new Scanner(this.text, this.sample.separator);
    const startsQuoted = ({ number }: Line): boolean =>
      scanner.nextExcept((line) => line < number) && scanner.quoted[0] === 1;
    const isCounted =
      this.sample.separator === WHITESPACE &&
      header.cells.length > 1 &&
      body.every(({ cells }, i) => cells[0] === String(i + 1));
    const areNames =
      new Set(body.map(({ cells }) => cells[0])).size === body.length && body.some(({ cells }) => cells.at(-1) !== "");
    return isCounted || (areNames && this.sample.separator !== 0x2c && startsQuoted(header) && startsQuoted(body[0]));
  }

  /** A little more than the number of rows, judging by stretches from all over the file. */
  estimateCount(): number {
    const { bytes } = this.text;
    const stride = Math.ceil(bytes.length / PROBES);
    const probe = Math.min(stride, PROBE_BYTES);
    let count = 0;
    for (let from = 0; from < bytes.length; from += stride)
      count += countLineEnds(bytes, from, Math.min(bytes.length, from + probe));
    // A row takes a byte for each column, however many empty lines there are.
    return 1 + Math.ceil(Math.min((1.05 * count * stride) / probe, bytes.length / Math.max(1, this.fewest)));
  }

  /** Visits each row, and returns their number. */
  forEach(visit: (scanner: Scanner, row: number) => void): number {
    const { width, fewest, header, isSkipped } = this;
    const scanner = new Scanner(this.text, this.sample.separator);
    if (header) scanner.nextExcept((line) => line < header.number);
    let row = 0;
    let rowCount = 0;
    while (scanner.nextExcept(isSkipped)) {
      if (scanner.isFence()) continue;
      // In a single column, an empty line between values is a missing value.
      if (scanner.filledCount === 0 && (width > 1 || (row === 0 && scanner.quoted[0] === 0))) continue;
      if (scanner.count < fewest || scanner.filledCount > width) throw this.ragged(scanner);
      visit(scanner, row++);
      if (scanner.filledCount > 0 || scanner.quoted[0] === 1) rowCount = row;
    }
    return rowCount;
  }

  private ragged({ line, count }: Scanner): InputError {
    const expected = this.header ? `the header, in line ${this.header.number}, has` : "most lines have";
    const separator = separatorName(this.sample.separator);
    const cause =
      count > this.width
        ? "Put quotes around a cell that holds the separator, such as a number with a comma"
        : "The file may have been cut short";
    const remedy = `give --skip-lines ${line} if the line is not data, or --separator if that is not ${separator}`;
    return new InputError(
      "ragged-row",
      `Line ${line} has ${count} ${count === 1 ? "cell" : "cells"}, but ${expected} ${this.width}. ${cause}; ${remedy}.`,
    );
  }
}
