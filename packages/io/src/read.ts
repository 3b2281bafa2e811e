import { InputError } from "@estimand/formula";
import { expectBytes, FILE_LIMITS } from "./limits";
import { readDelimited } from "./text/delimited";
import { EncodedText } from "./text/encoding";
import { looksLikeJson, readJson } from "./text/json";
import type { FileTable, ReadOptions } from "./types";

/** The first bytes of files that people may take for a table, and what to do with each. */
const OTHER_FORMATS: [signature: string, advice: string][] = [
  ["\xd0\xcf\x11\xe0", "an xls workbook, or one with a password. Save it as plain xlsx or as CSV"],
  ["\x1f\x8b", "compressed with gzip, as R's rds files also are. Unpack it, or export it as CSV"],
  ["ARROW1", "an Arrow or Feather file. Write it as Parquet"],
  ["$FL2", "an SPSS file. Export it as CSV"],
  ["<stata_dta>", "a Stata file. Export it as CSV"],
  ["%PDF-", "a PDF. Export the table as CSV"],
  ["SQLite format", "an SQLite database. Export the table as CSV"],
];

function expectText({ bytes }: EncodedText): void {
  const head = bytes.subarray(0, 4096);
  // NUL pads fixed-width exports and escape starts a colour code, so a few controls prove nothing.
  const controls = head.filter((byte) => byte > 0 && (byte < 0x09 || (byte > 0x0d && byte < 0x1a))).length;
  if (controls > 2 + head.length / 50 || (head.length > 0 && head.every((byte) => byte === 0)))
    throw new InputError("bad-file", "The file is not text, an xlsx workbook or Parquet. Export the table as CSV.");
  if (/^\s*<(!doctype|html|\?xml|table)/i.test(String.fromCharCode(...head.subarray(0, 100))))
    throw new InputError("bad-file", "The file is a web page or XML. Export the table as CSV.");
}

function checkOptions({ headerLine = 0, skipLines = [] }: ReadOptions): void {
  if (!Number.isInteger(headerLine) || headerLine < 0)
    throw new InputError("bad-option", "The header line is a line's number, or 0 where there is none.", "headerLine");
  if (!skipLines.every((line) => Number.isInteger(line) && line > 0))
    throw new InputError("bad-option", "The lines to skip are numbered from 1.", "skipLines");
}

function expectNoSheet({ sheet }: ReadOptions): void {
  if (sheet !== undefined)
    throw new InputError("bad-option", "The file is not a workbook, so it has no sheets.", "sheet");
}

function encodedTextOf(input: string | Uint8Array, { encoding }: ReadOptions): EncodedText {
  const text =
    typeof input === "string"
      ? new EncodedText(new TextEncoder().encode(input), "utf-8")
      : new EncodedText(input, encoding);
  expectBytes(text.bytes.length, FILE_LIMITS.fileBytes, "The file");
  expectText(text);
  return text;
}

/** Reads delimited text: CSV, TSV, or columns set apart by spaces. */
export function readCsv(text: string | Uint8Array, options: ReadOptions = {}): FileTable {
  checkOptions(options);
  return readDelimited(encodedTextOf(text, options), options);
}

/**
 * Reads a file's contents as a table that any estimator takes. The format is found from the contents, never from a
 * name: delimited text, JSON, JSON Lines, xlsx or Parquet. The last two load their readers on first use.
 *
 * @example
 * const table = await readTable(fileInput.files[0], { sheet: "Visits" });
 */
export async function readTable(
  input: string | Uint8Array | ArrayBuffer | Blob,
  options: ReadOptions = {},
): Promise<FileTable> {
  checkOptions(options);
  if (input instanceof Blob) {
    expectBytes(input.size, FILE_LIMITS.fileBytes, "The file");
    return readTable(await input.arrayBuffer(), options);
  }
  const contents = typeof input === "string" || ArrayBuffer.isView(input) ? input : new Uint8Array(input);
  if (typeof contents !== "string") {
    expectBytes(contents.length, FILE_LIMITS.fileBytes, "The file");
    const head = String.fromCharCode(...contents.subarray(0, 16));
    if (head.startsWith("PK\x03\x04")) return (await import("./binary/xlsx")).readXlsx(contents, options);
    // A header may start with the gene PAR1, but does not go on with a control code.
    if (head.startsWith("PAR1") && /(?![\t\r\n])\p{Cc}/u.test(head)) {
      expectNoSheet(options);
      return (await import("./binary/parquet")).readParquet(contents, options);
    }
    const other = OTHER_FORMATS.find(([signature]) => head.startsWith(signature));
    if (other) throw new InputError("bad-file", `The file is ${other[1]}.`);
  }
  expectNoSheet(options);
  const text = encodedTextOf(contents, options);
  return options.separator === undefined && looksLikeJson(text)
    ? readJson(text, options)
    : readDelimited(text, options);
}
