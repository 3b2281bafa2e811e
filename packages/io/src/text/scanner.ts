import { InputError } from "@estimand/formula";
import { expectBytes, expectShape, FILE_LIMITS } from "../limits";
import type { EncodedText } from "./encoding";

/** Stands for any run of spaces and tabs. */
export const WHITESPACE = 0x20;
const [TAB, LF, CR, SPACE, QUOTE, END_OF_FILE] = [0x09, 0x0a, 0x0d, 0x20, 0x22, 0x1a];

/** Walks delimited text (RFC 4180, with any line end and padded cells) one record at a time, allocating nothing. */
export class Scanner {
  /** Where each cell of the current record lies, without its padding and quotes. */
  readonly starts = new Int32Array(FILE_LIMITS.columns + 1);
  readonly ends = new Int32Array(FILE_LIMITS.columns + 1);
  readonly quoted = new Uint8Array(FILE_LIMITS.columns + 1);
  count = 0;
  /** The number of cells up to the last that is not empty. */
  filledCount = 0;
  /** The line on which the record starts. */
  line = 0;
  private at = 0;
  private nextLine = 1;
  private readonly bytes: Uint8Array;
  private readonly length: number;
  /** 1 for each byte that ends a cell. */
  private readonly stops = new Uint8Array(256);

  constructor(
    private readonly text: EncodedText,
    private readonly separator: number,
  ) {
    this.bytes = text.bytes;
    this.length = this.bytes.length - Number(this.bytes.at(-1) === END_OF_FILE);
    for (const byte of [LF, CR, separator, separator === WHITESPACE ? TAB : LF]) this.stops[byte] = 1;
  }

  /** Moves to the next record, if there is one. */
  next(): boolean {
    const { bytes, length, separator, stops, starts, ends, quoted } = this;
    let { at } = this;
    if (at >= length) return false;
    this.line = this.nextLine;
    const padding = separator === TAB ? SPACE : TAB;
    let count = 0;
    let filledCount = 0;
    for (;;) {
      while (at < length && (bytes[at] === SPACE || bytes[at] === padding)) at++;
      if (separator === WHITESPACE && count > 0 && (at === length || stops[bytes[at]] === 1)) break;
      if (count > FILE_LIMITS.columns) expectShape(0, count);
      let start = at;
      let end: number;
      quoted[count] = 0;
      if (at < length && bytes[at] === QUOTE) {
        quoted[count] = 1;
        end = this.closingQuote(++start);
        at = end + 1;
        while (at < length && stops[bytes[at]] === 0 && (bytes[at] === SPACE || bytes[at] === padding)) at++;
        if (at < length && stops[bytes[at]] === 0) throw this.badQuote(count, "goes on after its closing quote");
      } else {
        while (at < length && stops[bytes[at]] === 0) at++;
        end = at;
        while (end > start && (bytes[end - 1] === SPACE || bytes[end - 1] === padding)) end--;
      }
      starts[count] = start;
      ends[count++] = end;
      if (end > start) filledCount = count;
      if (at === length || bytes[at] === LF || bytes[at] === CR) break;
      at++;
    }
    // CR CR LF is a CR LF that was converted twice.
    if (at + 2 < length && bytes[at] === CR && bytes[at + 1] === CR && bytes[at + 2] === LF) at++;
    this.at = at + (at + 1 < length && bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1);
    this.nextLine++;
    this.count = count;
    this.filledCount = filledCount;
    return true;
  }

  /** Passes over the next line without regard to its quotes. */
  skipLine(): void {
    const { bytes, length } = this;
    while (this.at < length && bytes[this.at] !== LF && bytes[this.at] !== CR) this.at++;
    this.at += bytes[this.at] === CR && bytes[this.at + 1] === LF ? 2 : 1;
    this.nextLine++;
  }

  /** Moves to the next record that does not start on a skipped line. */
  nextExcept(isSkipped: (line: number) => boolean): boolean {
    while (this.at < this.length && isSkipped(this.nextLine)) this.skipLine();
    return this.next();
  }

  cell(j: number): string {
    if (j >= this.count) return "";
    const [start, end] = [this.starts[j], this.ends[j]];
    if (end - start > FILE_LIMITS.cellBytes)
      expectBytes(end - start, FILE_LIMITS.cellBytes, `A cell in line ${this.line}`);
    const text = this.text.decode(start, end, this.line);
    return this.quoted[j] === 1 && /["\r]/.test(text) ? text.replaceAll('""', '"').replace(/\r\n?/g, "\n") : text;
  }

  cells(): string[] {
    return Array.from({ length: this.count }, (_, j) => this.cell(j));
  }

  /** A Markdown code fence, as around text copied from a page. */
  isFence(): boolean {
    return this.count === 1 && this.bytes[this.starts[0]] === 0x60 && /^```\w*$/.test(this.cell(0));
  }

  private closingQuote(from: number): number {
    const { bytes, length } = this;
    for (let at = from; at < length; at++) {
      if (bytes[at] === QUOTE) {
        if (bytes[at + 1] !== QUOTE) return at;
        at++;
      } else if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) this.nextLine++;
    }
    throw this.badQuote(undefined, "opens a quote that is never closed");
  }

  private badQuote(j: number | undefined, problem: string): InputError {
    const remedy =
      'Write a quote inside a quoted cell twice, like "5"" tall", or give --skip-lines if the line is not data';
    return new InputError(
      "bad-file",
      `In line ${this.line}, ${j === undefined ? "a cell" : `cell ${j + 1}`} ${problem}. ${remedy}.`,
    );
  }
}
