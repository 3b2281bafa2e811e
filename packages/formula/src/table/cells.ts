import { didYouMean, InputError, quote } from "../errors";
import { asFactor, numericColumn, type Column } from "./column";
import { DATE_ORDERS, MILLISECONDS_PER_DAY, possibleOrders, splitDate, type DateOrder } from "./dates";
import { isNumberText, provenDecimalMark, readNumber, type DecimalMark } from "./numbers";
import { columnFromTexts, factorOfTexts, isMissingText, type TextCells, type TextRules } from "./texts";

/** Settles what the cells themselves leave open. */
export interface CellOptions {
  decimal?: DecimalMark;
  /** For dates such as 01/02/2024. */
  dateOrder?: DateOrder;
  /** More spellings of a missing value, such as "-99". */
  na?: readonly string[];
  /** Columns whose cells are levels just as they are written; only an empty one is missing. */
  asText?: readonly string[];
}

/** What a file's reader knows beyond the cells. */
export type CellSource = Partial<Pick<TextRules, "pointByDefault" | "place">> & {
  /** The marks that columns already typed have proved. */
  provenMarks?: readonly DecimalMark[];
};

/** A column that is already typed, or is still text. */
export type RawColumn = Column | TextCells;

/** Without the padding of spreadsheets and fixed-width exports, and with each accent in one form. */
export function tidyText(text: string): string {
  if (/^[ -~]*$/.test(text)) return text.trim();
  return text
    .replaceAll("\0", "")
    .replace(/[\u200b\ufeff]/g, "")
    .trim()
    .normalize("NFC");
}

export function classifyText(text: string): "missing" | "value" | "word" {
  return isMissingText(text) ? "missing" : isNumberText(text) || splitDate(text) ? "value" : "word";
}

/** Gathers a column's cells, in order, as codes into their distinct texts. */
export class TextCollector {
  readonly cells: TextCells;
  private readonly codeOf = new Map<string, number>([["", -1]]);

  constructor(rowCount: number) {
    this.cells = { kind: "texts", codes: new Int32Array(rowCount), texts: [] };
  }

  set(row: number, written: string): void {
    let code = this.codeOf.get(written);
    if (code === undefined) {
      const text = tidyText(written);
      code = (text === written ? undefined : this.codeOf.get(text)) ?? this.cells.texts.push(text) - 1;
      this.codeOf.set(written, code);
      if (text !== written) this.codeOf.set(text, code);
    }
    this.cells.codes[row] = code;
  }
}

/** The cells as numbers, where every one that is present is a number, or a truth value, or a date. */
function uniformColumn(cells: ArrayLike<unknown>): Column | undefined {
  const values = new Float64Array(cells.length);
  let found: string | undefined;
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    if (cell == null || cell !== cell || (typeof cell === "string" && isMissingText(cell))) {
      values[row] = NaN;
      continue;
    }
    const type = typeof cell === "bigint" && Number.isSafeInteger(Number(cell)) ? "number" : typeof cell;
    if (type !== (found ??= type) || !(type === "number" || type === "boolean" || cell instanceof Date))
      return undefined;
    values[row] = type === "object" ? Number(cell) / MILLISECONDS_PER_DAY : Number(cell);
  }
  return found === "object" ? { kind: "numeric", values, date: true } : numericColumn(values, found === "boolean");
}

function textOf(cell: unknown): string | undefined {
  if (cell == null || cell !== cell) return "";
  if (cell instanceof Date) return cell.toJSON()?.replace("T00:00:00.000Z", "") ?? "";
  return typeof cell === "object" || typeof cell === "function" ? undefined : String(cell);
}

/** A column from cells of any JavaScript type. */
export function rawColumnOf(name: string, cells: ArrayLike<unknown>, { decimal, asText }: CellOptions = {}): RawColumn {
  if (cells instanceof Float64Array) return numericColumn(cells);
  const uniform = isNamedIn(asText, name) ? undefined : uniformColumn(cells);
  if (uniform) return uniform;
  const collector = new TextCollector(cells.length);
  for (let row = 0; row < cells.length; row++) {
    const cell = cells[row];
    let text = textOf(cell);
    if (text === undefined) {
      const message = `In column ${quote(name)}, row ${row + 1} holds a list or an object, where a model needs one value.`;
      const codes = new Int32Array(cells.length).fill(-1);
      return { kind: "factor", codes, levels: [], problem: { code: "nested-value", message } };
    }
    // A true number among texts must not be mistaken for one with thousands points.
    if (typeof cell === "number" && decimal === "comma") text = text.replace(".", ",");
    else if (typeof cell === "number" && /^-?[1-9]\d{0,2}\.\d{3}$/.test(text)) text += "0";
    collector.set(row, text);
  }
  return collector.cells;
}

export function isNamedIn(names: readonly string[] | undefined, name: string): boolean {
  return names?.some((other) => other.toLowerCase() === name.toLowerCase()) ?? false;
}

function unanimous<Value>(votes: readonly (Value | undefined)[]): Value | undefined {
  const cast = new Set(votes.filter((vote) => vote !== undefined));
  return cast.size === 1 ? [...cast][0] : undefined;
}

/** Enough of a column's distinct texts to show its conventions. */
const WITNESSES = 2000;

function witnessesOf(columns: readonly RawColumn[]): string[][] {
  return columns.flatMap((column) => (column.kind === "texts" ? [column.texts.slice(0, WITNESSES)] : []));
}

/** The decimal mark of the table: the one that every column of numbers which proves a mark agrees on. */
export function usualDecimalMark(
  columns: readonly RawColumn[],
  proven: readonly DecimalMark[] = [],
): DecimalMark | undefined {
  const numeric = witnessesOf(columns).filter((texts) => texts.every((text) => classifyText(text) !== "word"));
  return unanimous([...proven, ...numeric.map(provenDecimalMark)]);
}

function usualDateOrder(columns: readonly RawColumn[]): DateOrder | undefined {
  const orders = witnessesOf(columns).map((texts) => possibleOrders(texts.map(splitDate)));
  return unanimous(orders.map((possible) => (possible.length === 1 ? possible[0] : undefined)));
}

function checkOptions(names: readonly string[], { decimal, dateOrder, asText = [] }: CellOptions): void {
  if (decimal !== undefined && decimal !== "point" && decimal !== "comma")
    throw new InputError("bad-option", 'The option decimal is "point" or "comma".', "decimal");
  if (dateOrder !== undefined && !DATE_ORDERS.includes(dateOrder))
    throw new InputError("bad-option", `The option dateOrder is one of ${DATE_ORDERS.join(", ")}.`, "dateOrder");
  const unknown = asText.find((name) => !isNamedIn(names, name));
  if (unknown === undefined) return;
  const message = `There is no column ${quote(unknown)} to read as text.${didYouMean(unknown, names)}`;
  throw new InputError("unknown-column", message, "asText");
}

/** Types the columns of one table together, since one may settle the decimal mark or the date order of another. */
export function typeColumns(
  names: readonly string[],
  columns: readonly RawColumn[],
  options: CellOptions = {},
  { pointByDefault = true, place = (row) => `row ${row + 1}`, provenMarks }: CellSource = {},
): Column[] {
  checkOptions(names, options);
  const { decimal, dateOrder, na = [], asText } = options;
  const usual = { usualDecimal: usualDecimalMark(columns, provenMarks), usualDateOrder: usualDateOrder(columns) };
  const rules = { decimal, dateOrder, na, pointByDefault, place, ...usual };
  const missingNumbers = na.map((text) => readNumber(text, decimal ?? "point")).filter((value) => !Number.isNaN(value));
  return columns.map((raw, j) => {
    if (isNamedIn(asText, names[j])) return raw.kind === "texts" ? factorOfTexts(raw) : asFactor(raw);
    const column = raw.kind === "texts" ? columnFromTexts(names[j], raw, rules) : raw;
    if (column.kind === "factor" || column.date || column.logical || missingNumbers.length === 0) return column;
    return { ...column, values: column.values.map((value) => (missingNumbers.includes(value) ? NaN : value)) };
  });
}

/** Types a column from its cells, which may be numbers, booleans, dates or the text of a file. */
export function columnFromCells(name: string, cells: ArrayLike<unknown>): Column {
  return typeColumns([name], [rawColumnOf(name, cells)])[0];
}
