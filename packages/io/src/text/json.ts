import { InputError, tidyText, toTable, type Data } from "@estimand/formula";
import { readGrid } from "../grid";
import { completeNames } from "../layout";
import { expectShape } from "../limits";
import type { FileTable, ReadOptions, Source } from "../types";
import type { EncodedText } from "./encoding";

type JsonObject = Record<string, unknown>;

const FORMS = "an array of row objects, an array of rows under a row of names, or an object of columns";
const FENCE = /^\s*```\w*\s*$/gm;

function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** A header such as `[mg] dose,time` also starts with a bracket. */
export function looksLikeJson({ bytes }: EncodedText): boolean {
  return /^\s*(```\w*\s*|\/\/.*\n\s*)?(\{\s*["}'/]|\[\s*([[{\]"/]|-?\d+(\.\d+)?\s*,))/.test(
    String.fromCharCode(...bytes.subarray(0, 400)),
  );
}

/** Python writes NaN and Infinity bare, which JSON does not allow. */
function parseLeniently(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    if (!/NaN|Infinity/.test(text)) throw error;
    const mended = (token: string): string => (token === "NaN" ? "null" : token === "Infinity" ? "1e999" : token);
    return JSON.parse(text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|NaN|Infinity/g, mended));
  }
}

function notJson(error: unknown, text: string, firstLine: number | undefined): InputError {
  const { message } = error as Error;
  const position = /position (\d+)/.exec(message)?.[1];
  const line = firstLine ?? (position === undefined ? undefined : text.slice(0, +position).split("\n").length);
  const cause = message.replace(/( in JSON)? at position.*|, (\.\.\.)?".*/s, "");
  return new InputError("bad-file", `The file is not whole JSON${line ? ` in line ${line}` : ""}: ${cause}.`);
}

function parseLines(text: string): unknown[] {
  return text.split(/\r\n?|\n/).flatMap((line, i) => {
    try {
      return line.trim() === "" ? [] : [parseLeniently(line)];
    } catch (error) {
      throw notJson(error, line, i + 1);
    }
  });
}

function isJsonLines(text: string): boolean {
  const end = text.search(/[\r\n]/);
  try {
    return end > 0 && end < text.length - 1 && parseLeniently(text.slice(0, end)) !== undefined;
  } catch {
    return false;
  }
}

/** Rows or columns, from the forms that R, pandas and web services write. */
function unwrap(value: unknown, notes: string[]): unknown[] | JsonObject {
  if (Array.isArray(value)) return value;
  const entries = Object.entries(value as JsonObject);
  const { columns, data } = value as JsonObject;
  if (Array.isArray(columns) && Array.isArray(data) && data.length > 0 && data.every(Array.isArray))
    return [columns, ...data];
  const lists = entries.filter(([, entry]) => Array.isArray(entry) && isObject(entry[0]));
  if (lists.length === 1 && !entries.every(([, entry]) => Array.isArray(entry) && entries.length > 1)) {
    if (entries.length > 1) notes.push(`The rows are those under ${JSON.stringify(lists[0][0])}.`);
    return lists[0][1] as unknown[];
  }
  if (entries.every(([, entry]) => Array.isArray(entry))) return value as JsonObject;
  if (entries.every(([, entry]) => isObject(entry) && Object.keys(entry).every((key) => /^\d+$/.test(key)))) {
    const index = [...new Set(entries.flatMap(([, entry]) => Object.keys(entry as JsonObject)))].sort(
      (a, b) => +a - +b,
    );
    expectShape(index.length, entries.length);
    return Object.fromEntries(entries.map(([name, entry]) => [name, index.map((key) => (entry as JsonObject)[key])]));
  }
  // JSON Lines of one row.
  if (entries.every(([, entry]) => entry === null || typeof entry !== "object")) return [value];
  throw new InputError("bad-file", `The JSON holds no table. It must be ${FORMS}.`);
}

export function readJson(encoded: EncodedText, options: ReadOptions): FileTable {
  const whole = encoded.whole();
  const text = /^\s*```/.test(whole) ? whole.replace(FENCE, "") : whole;
  const format = isJsonLines(text.trim()) ? "json-lines" : "json";
  const source: Source = { format, encoding: encoded.encoding, notes: encoded.notes };
  let value: unknown;
  try {
    value = format === "json" ? parseLeniently(text) : parseLines(text);
  } catch (error) {
    throw error instanceof InputError ? error : notJson(error, text, undefined);
  }
  const data = unwrap(value, source.notes);
  if (Array.isArray(data) && data.length > 0 && data.every(Array.isArray))
    return readGrid(data, source, { headerLine: 1, ...options });
  if (Array.isArray(data)) expectShape(data.length, 1);
  const table = toTable(data as Data, options);
  expectShape(table.rowCount, table.names.length);
  return { ...table, names: completeNames(table.names.map(tidyText), [...table.names.keys()], source.notes), source };
}
