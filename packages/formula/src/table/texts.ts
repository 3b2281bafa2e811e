// Decides what a column of text holds. It works on the distinct texts, so a long column of few values is cheap.
import { listSome, quote } from "../errors";
import { printName } from "../expression/syntax";
import { compareLevels, factorOf, numericColumn, type Column, type FactorColumn } from "./column";
import { daysOf, formatDate, possibleOrders, splitDate, type DateOrder, type WrittenDate } from "./dates";
import { asLogical, caseMayMatter, spellingKey } from "./levels";
import { isNumberText, losesDigits, provenDecimalMark, readNumber, unitOf, type DecimalMark } from "./numbers";

/** Cells as indices into their distinct texts, which are trimmed and in order of appearance; −1 is an empty cell. */
export interface TextCells {
  kind: "texts";
  codes: Int32Array;
  texts: string[];
}

export interface TextRules {
  na: readonly string[];
  decimal?: DecimalMark;
  dateOrder?: DateOrder;
  /** What the rest of the table shows, for a column that does not settle the matter itself. */
  usualDecimal?: DecimalMark;
  usualDateOrder?: DateOrder;
  /** Whether 1.234 is a fraction when nothing says otherwise. */
  pointByDefault: boolean;
  place(row: number): string;
}

interface Subject {
  name: string;
  cells: TextCells;
  rules: TextRules;
  /** The number of rows that have each text. */
  counts: Int32Array;
}

const MISSING = /^(|na|n\/a|#n\/a|<na>|nan|nat|null|#null!|\.)$/i;
const LOGICAL = /^(true|false)$/i;
/** A two-digit year from here to 2068 is as likely to be a birth in the century before. */
const FIRST_DOUBTFUL_DAY = Date.UTC(2040, 0, 1) / 86_400_000;

export function isMissingText(text: string): boolean {
  return text.length <= 6 && MISSING.test(text) && text !== "Nat" && text !== "Nan";
}

/** A factor with each text as the level that `labels` gives it. */
export function factorOfTexts({ codes, texts }: TextCells, labels: readonly string[] = texts): FactorColumn {
  const distinct = factorOf(labels.length, (code) => labels[code], compareLevels, String);
  return { ...distinct, codes: codes.map((code) => (code < 0 ? -1 : distinct.codes[code])) };
}

function withoutMissing(cells: TextCells, na: readonly string[]): TextCells {
  const extra = new Set(na.map((text) => text.toLowerCase()));
  const texts: string[] = [];
  const recoded = cells.texts.map((text) =>
    isMissingText(text) || (extra.size > 0 && extra.has(text.toLowerCase())) ? -1 : texts.push(text) - 1,
  );
  if (texts.length === cells.texts.length) return cells;
  return { kind: "texts", texts, codes: cells.codes.map((code) => (code < 0 ? -1 : recoded[code])) };
}

function valuesOf({ codes }: TextCells, byText: readonly number[]): Float64Array {
  const values = new Float64Array(codes.length);
  for (let row = 0; row < codes.length; row++) values[row] = codes[row] < 0 ? NaN : byText[codes[row]];
  return values;
}

function doubted({ cells }: Subject, code: string, message: string): Column {
  return { ...factorOfTexts(cells), problem: { code, message } };
}

/** `row 3 has "sixty"` */
function sighting({ cells, rules }: Subject, code: number): string {
  return `${rules.place(cells.codes.indexOf(code))} has ${quote(cells.texts[code])}`;
}

/** Whether the texts that pass are most of the rows, or most of the distinct texts. */
function prevails({ counts }: Subject, passes: (code: number) => boolean): boolean {
  let [rowLead, textLead] = [0, 0];
  counts.forEach((count, code) => {
    const side = passes(code) ? 1 : -1;
    rowLead += side * count;
    textLead += side;
  });
  return rowLead >= 0 || textLead > 0;
}

function orCategories(name: string): string {
  return `write factor(${printName(name)}) if the values are categories`;
}

function stray(subject: Subject, code: number, kind: "numbers" | "dates"): Column {
  const { name, cells } = subject;
  const isAtEdge = cells.codes[0] === code || cells.codes.indexOf(code) === cells.codes.length - 1;
  const remedies = [
    "Correct it",
    `give --na ${quote(cells.texts[code])} if it marks a missing value`,
    ...(isAtEdge ? ["give --skip-lines if that line is not data"] : []),
    `or ${orCategories(name)}`,
  ];
  const message = `Column ${quote(name)} holds ${kind}, but ${sighting(subject, code)}. ${remedies.join(", ")}.`;
  return doubted(subject, `text-in-${kind}`, message);
}

function readNumbers(subject: Subject): Column | undefined {
  const { name, cells, rules } = subject;
  const { texts } = cells;
  if (!prevails(subject, (code) => isNumberText(texts[code]))) return undefined;
  const mark = rules.decimal ?? provenDecimalMark(texts) ?? rules.usualDecimal;
  const numbers = texts.map((text) => readNumber(text, mark ?? "point"));
  const bad = numbers.findIndex(Number.isNaN);
  if (bad >= 0 && !isNumberText(texts[bad])) return stray(subject, bad, "numbers");
  if (bad >= 0) {
    const remedy = rules.decimal ? "Correct it, or change --decimal" : "Write them all in one way";
    const message = `Column ${quote(name)} is read with a decimal ${mark}, but ${sighting(subject, bad)}. ${remedy}.`;
    return doubted(subject, "mixed-decimal-marks", message);
  }
  const open = mark ? -1 : texts.findIndex((text) => (rules.pointByDefault ? /,/ : /[.,]/).test(text));
  if (open >= 0) {
    const readings = `${numbers[open]} or ${readNumber(texts[open], "comma")}`;
    const message = `In column ${quote(name)}, ${sighting(subject, open)}, which may be ${readings}. Give --decimal point or --decimal comma.`;
    return doubted(subject, "ambiguous-number", message);
  }
  const long = texts.findIndex(losesDigits);
  if (long >= 0) {
    const message = `In column ${quote(name)}, ${sighting(subject, long)}, which has more digits than a number keeps. Round it, or ${orCategories(name)}.`;
    return doubted(subject, "long-integer", message);
  }
  const grouped = texts.findIndex((text) => text.includes(mark === "comma" ? "." : ","));
  const column = numericColumn(valuesOf(cells, numbers));
  if (grouped < 0 || rules.decimal) return column;
  return { ...column, note: `In column ${quote(name)}, ${quote(texts[grouped])} is read as ${numbers[grouped]}.` };
}

function readDates(subject: Subject): Column | undefined {
  const { name, cells, rules } = subject;
  const written = cells.texts.map(splitDate);
  if (!prevails(subject, (code) => written[code] !== undefined)) return undefined;
  if (written.includes(undefined)) return stray(subject, written.indexOf(undefined), "dates");
  const dates = written as WrittenDate[];

  const possible = rules.dateOrder ? [rules.dateOrder] : possibleOrders(dates);
  const usual = possible.find((order) => order === rules.usualDateOrder);
  const [order = "ymd", ...others] = usual ? [usual] : possible;
  const days = dates.map((date) => daysOf(date, order));
  const bad = days.findIndex(Number.isNaN);
  if (bad >= 0) {
    const problem = `${sighting(subject, bad)}, which is no date in the order ${dates[bad].order ?? order}`;
    return doubted(subject, "bad-date", `In column ${quote(name)}, ${problem}. Correct it, or give --date-order.`);
  }
  for (const other of others) {
    const open = dates.findIndex((date, code) => daysOf(date, other) !== days[code]);
    if (open < 0) continue;
    const readings = `${formatDate(days[open])} or ${formatDate(daysOf(dates[open], other))}`;
    const flags = possible.map((choice) => `--date-order ${choice}`).join(" or ");
    const message = `In column ${quote(name)}, ${sighting(subject, open)}, which may be ${readings}. Give ${flags}.`;
    return doubted(subject, "ambiguous-date", message);
  }
  const doubtful = dates.findIndex((date, code) => date.shortYear && days[code] >= FIRST_DOUBTFUL_DAY);
  if (doubtful >= 0) {
    const message = `In column ${quote(name)}, ${sighting(subject, doubtful)}, whose century is unclear. Save the file with four-digit years.`;
    return doubted(subject, "ambiguous-date", message);
  }
  const column: Column = { kind: "numeric", values: valuesOf(cells, days), date: true };
  const shown = dates.findIndex((date) => date.shortYear || !date.order);
  if (shown < 0) return column;
  const note = `In column ${quote(name)}, ${quote(cells.texts[shown])} is read as ${formatDate(days[shown])}.`;
  return { ...column, note };
}

function refuseUnits(subject: Subject): Column | undefined {
  const { name, cells } = subject;
  const first = cells.texts.findIndex((text) => unitOf(text) !== undefined);
  if (first < 0 || cells.texts.length < 2) return undefined;
  const unit = unitOf(cells.texts[first]);
  const measured = cells.texts.filter((text) => isNumberText(text) || unitOf(text) === unit);
  if (measured.length < 2 || measured.length < 0.8 * cells.texts.length) return undefined;
  const message = `Column ${quote(name)} holds numbers with a unit: ${sighting(subject, first)}. Remove the unit, or ${orCategories(name)}.`;
  return doubted(subject, "text-in-numbers", message);
}

/** Spellings of one level become the commonest of them. */
function readLevels(subject: Subject): Column {
  const { name, cells, counts } = subject;
  const { texts } = cells;
  const keys = texts.map(spellingKey);
  const commonest = new Map<string, number>();
  keys.forEach((key, code) => {
    const rival = commonest.get(key);
    if (rival === undefined || counts[code] > counts[rival]) commonest.set(key, code);
  });
  const labels = keys.map((key) => texts[commonest.get(key) as number]);
  const respelled = [...texts.keys()].filter((code) => labels[code] !== texts[code]);
  const open = respelled.find((code) => caseMayMatter(texts[code]) || caseMayMatter(labels[code]));
  if (open !== undefined) {
    const problem = `${sighting(subject, open)} and other rows have ${quote(labels[open])}`;
    const remedy = `Give --as-text ${quote(name)} if they differ, or write toupper(${printName(name)}) if they are one level`;
    return doubted(subject, "ambiguous-level", `In column ${quote(name)}, ${problem}. ${remedy}.`);
  }
  const factor = factorOfTexts(cells, labels);
  if (factor.levels.every((level) => LOGICAL.test(level))) return asLogical(factor) as Column;
  if (respelled.length === 0) return factor;
  const changes = respelled.map((code) => `${quote(texts[code])} as ${quote(labels[code])}`);
  return { ...factor, note: `Column ${quote(name)} reads ${listSome(changes, 4)}; --as-text keeps them apart.` };
}

/** Numbers, dates, truth values or levels. A column in doubt becomes a factor with a `problem`. */
export function columnFromTexts(name: string, all: TextCells, rules: TextRules): Column {
  const cells = withoutMissing(all, rules.na);
  const counts = new Int32Array(cells.texts.length);
  for (const code of cells.codes) if (code >= 0) counts[code]++;
  const subject = { name, cells, rules, counts };
  return readNumbers(subject) ?? readDates(subject) ?? refuseUnits(subject) ?? readLevels(subject);
}
