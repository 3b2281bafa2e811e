import { classifyText, InputError, quote, tidyText } from "@estimand/formula";
import { commonest, SAMPLE_LINES, type Line } from "../layout";
import type { EncodedText } from "./encoding";
import { Scanner, WHITESPACE } from "./scanner";

/** A file of one column is split at a byte that text does not have. */
const NONE = 0x1f;
/** In order of preference: text holds commas far more often than tabs. */
const NAMED = new Map([
  ["tab", 0x09],
  ["semicolon", 0x3b],
  ["comma", 0x2c],
  ["|", 0x7c],
  ["whitespace", WHITESPACE],
  ["none", NONE],
]);
/** Wide files show their shape in fewer lines. */
const SAMPLE_CELLS = 20_000;

export function separatorName(separator: number): string {
  return [...NAMED].find(([, byte]) => byte === separator)?.[0] ?? String.fromCharCode(separator);
}

export function readSeparator(text: string): number {
  const named = NAMED.get(text === "\\t" ? "tab" : text === "space" ? "whitespace" : text.toLowerCase());
  if (named !== undefined) return named;
  if (text.length === 1 && text.charCodeAt(0) < 0x80 && !/["\r\n]/.test(text)) return text.charCodeAt(0);
  const choices = "one ASCII character, tab, comma, semicolon, whitespace or none";
  throw new InputError("bad-option", `The separator is ${choices}, not ${quote(text)}.`, "separator");
}

/** The separator that a first line such as `sep=;` gives to Excel. */
export function declaredSeparator({ bytes }: EncodedText): number | undefined {
  return /^"?sep=([^\r\n])"?[\r\n]/i.exec(String.fromCharCode(...bytes.subarray(0, 8)))?.[1].charCodeAt(0);
}

export interface Sample {
  separator: number;
  lines: Line[];
  /** What ended it early. */
  fault?: InputError;
}

/** The first lines that are not empty. */
export function sampleLines(text: EncodedText, separator: number, isSkipped: (line: number) => boolean): Sample {
  const scanner = new Scanner(text, separator);
  const lines: Line[] = [];
  try {
    let size = 0;
    while (lines.length < (size > SAMPLE_CELLS ? 12 : SAMPLE_LINES) && scanner.nextExcept(isSkipped)) {
      if (scanner.filledCount === 0 || scanner.isFence()) continue;
      lines.push({ number: scanner.line, cells: scanner.cells().map(tidyText) });
      size += scanner.count;
    }
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return { separator, lines, fault: error };
  }
  return { separator, lines };
}

/** The share of lines that have the commonest number of cells; 0 where most lines are not split at all. */
function regularity({ lines }: Sample): number {
  const counts = lines.map(({ cells }) => cells.length).filter((count) => count > 1);
  const usual = commonest(counts);
  return 2 * counts.length >= lines.length || counts.length >= 2
    ? counts.filter((count) => count === usual).length / Math.max(1, lines.length)
    : 0;
}

/** One name over numbers such as 1,5 or 1 200, or dates such as 3 May 2024, which would split at the comma or space. */
function isOneColumn({ lines, fault }: Sample): boolean {
  const kinds = lines.map(({ cells }) => classifyText(cells[0]));
  const firstValue = kinds.indexOf("value");
  if (fault || firstValue < 1 || kinds.filter((kind) => kind === "word").length > firstValue + lines.length / 10)
    return false;
  const above = lines[kinds.lastIndexOf("word", firstValue)]?.cells[0] ?? "";
  const mark = /[, ]/.exec(lines[firstValue].cells[0])?.[0];
  return above !== "" && (mark === undefined ? !/[,;\t|]/.test(above) || lines.length > 3 : !above.includes(mark));
}

/** The first lines, split by the separator that makes them most regular. */
export function detectSeparator(text: EncodedText, isSkipped: (line: number) => boolean): Sample {
  const samples = [...NAMED.values()].map((separator) => sampleLines(text, separator, isSkipped));
  const [spaced, unsplit] = samples.splice(-2);
  if (isOneColumn(unsplit)) return unsplit;
  const best = samples.reduce((a, b) => (regularity(b) > regularity(a) ? b : a));
  const hasValues = spaced.lines.some(
    ({ cells }) => cells.length > 1 && cells.some((cell) => classifyText(cell) === "value"),
  );
  const isSpaced = hasValues && regularity(spaced) > 0.5;
  if (regularity(best) > 0 && !(isSpaced && regularity(spaced) > regularity(best) && !namesAreSplit(best))) return best;
  if (isSpaced) return spaced;
  return samples.find(({ fault }) => fault?.code === "limit" && !unsplit.fault) ?? unsplit;
}

/** Whether some line is split into words alone, as a header is and as numbers with decimal commas are not. */
function namesAreSplit({ lines }: Sample): boolean {
  const usual = commonest(lines.map(({ cells }) => cells.length));
  return (
    usual > 1 &&
    lines.some(({ cells }) => cells.length === usual && cells.every((cell) => !/(^| )[\d.]+( |$)/.test(cell)))
  );
}
