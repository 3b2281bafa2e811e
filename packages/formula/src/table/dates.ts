export type DateOrder = "dmy" | "mdy" | "ymd";
export const DATE_ORDERS: readonly DateOrder[] = ["dmy", "mdy", "ymd"];
export const MILLISECONDS_PER_DAY = 86_400_000;

const MONTHS = "january february march april may june july august september october november december".split(" ");
const TIME = /[T ] ?(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:Z|UTC|([+-])(\d\d):?(\d\d)?)?$/i;
const ALL_DIGITS = /^(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)$/;
const DAY_THEN_NAME = /^(\d\d?)\.?[- /]?([a-z]{3,9})\.?[- /]?(\d{4}|\d\d)$/i;
const NAME_THEN_DAY = /^([a-z]{3,9})\.? (\d\d?),? (\d{4})$/i;

/** A date as it is written, before the order of its parts is known. */
export interface WrittenDate {
  parts: [number, number, number];
  /** Where the form itself settles it: a year that comes first, or a month's name. */
  order?: DateOrder;
  shortYear: boolean;
  /** The time of day, in UTC where a zone is given. */
  milliseconds: number;
}

function monthNumber(name: string): number {
  return 1 + MONTHS.findIndex((month) => month.startsWith(name.toLowerCase()));
}

function timeOfDay([, hours, minutes, seconds = "0", half, sign, zoneHours, zoneMinutes = "0"]: string[]): number {
  if (+hours > (half ? 12 : 24) || +minutes > 59 || +seconds >= 61) return NaN;
  const hour = half ? (+hours % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : +hours;
  const zone = sign ? Number(`${sign}1`) * (60 * +zoneHours + +zoneMinutes) : 0;
  return 1000 * (60 * (60 * hour + +minutes - zone) + +seconds);
}

export function splitDate(text: string): WrittenDate | undefined {
  if (text.length < 6 || text.length > 48) return undefined;
  const time = TIME.exec(text);
  const date = time ? text.slice(0, time.index).replace(/,$/, "") : text;
  const milliseconds = time ? timeOfDay(time) : 0;
  const digits = ALL_DIGITS.exec(date);
  if (digits) {
    const [, first, , second, third] = digits;
    const order = first.length === 4 ? "ymd" : undefined;
    // 1.2.3 is a version or a section.
    if (!order && third.length === 1) return undefined;
    return { parts: [+first, +second, +third], order, shortYear: !order && third.length < 4, milliseconds };
  }
  const [dayFirst, nameFirst] = [DAY_THEN_NAME.exec(date), NAME_THEN_DAY.exec(date)];
  const [day, name, year] = dayFirst?.slice(1) ?? (nameFirst ? [nameFirst[2], nameFirst[1], nameFirst[3]] : []);
  if (!name || monthNumber(name) === 0) return undefined;
  return { parts: [+day, monthNumber(name), +year], order: "dmy", shortYear: year.length < 4, milliseconds };
}

/** Days since 1970-01-01, or NaN where there is no such date. Two-digit years run from 1969 to 2068, as in POSIX. */
export function daysOf(date: WrittenDate, fallback: DateOrder): number {
  const order = date.order ?? fallback;
  const [written, month, day] = ["y", "m", "d"].map((part) => date.parts[order.indexOf(part)]);
  const year = date.shortYear ? written + (written < 69 ? 2000 : 1900) : written;
  const midnight = Date.UTC(year, month - 1, day);
  const exists = year >= 100 && month >= 1 && month <= 12 && day >= 1 && midnight < Date.UTC(year, month, 1);
  return exists ? (midnight + date.milliseconds) / MILLISECONDS_PER_DAY : NaN;
}

/** The orders in which the most of these dates exist; none where no date needs an order. */
export function possibleOrders(dates: readonly (WrittenDate | undefined)[]): DateOrder[] {
  const open = dates.filter((date): date is WrittenDate => date !== undefined && !date.order);
  if (open.length === 0) return [];
  const counts = DATE_ORDERS.map((order) => open.filter((date) => !Number.isNaN(daysOf(date, order))).length);
  return DATE_ORDERS.filter((_, k) => counts[k] === Math.max(...counts));
}

/** The days of a date in a formula, which must be written so that it has one meaning; else NaN. */
export function readPlainDate(text: string): number {
  const date = splitDate(text);
  return date?.order && !date.shortYear ? daysOf(date, date.order) : NaN;
}

/** ISO 8601, with the time only where there is one. */
export function formatDate(days: number): string {
  const date = new Date(Math.round(days * MILLISECONDS_PER_DAY));
  return Number.isNaN(date.getTime()) ? String(days) : date.toISOString().replace("T00:00:00.000Z", "");
}
