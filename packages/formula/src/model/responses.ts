import { take } from "@estimand/core-linalg";
import { InputError, listSome, quote } from "../errors";
import { print, type Expression } from "../expression/syntax";
import { asFactor } from "../table/column";
import type { Frame } from "./frame";
import { readSurvCall } from "./surv-call";

/** A row is at risk at t when start < t ≤ time. */
export interface RightCensored {
  start?: Float64Array;
  time: Float64Array;
  /** 1 for an event, 0 for a censored time. */
  status: Uint8Array;
  /** Remarks for the user on how the status was read. */
  notes: string[];
}

/** The event lies in (left, right]; left = right is an exact time, and right = ∞ a censored one. */
export interface IntervalCensored {
  left: Float64Array;
  right: Float64Array;
  notes: string[];
}

const CODINGS = [
  ["0", "1"],
  ["false", "true"],
  ["no", "yes"],
  ["n", "y"],
  ["1", "2"],
];

/** The values as bytes, where each is 0 or 1 and some are 0, so that no other coding suits. */
function zerosAndOnes(values: Float64Array): Uint8Array | undefined {
  for (let i = 0; i < values.length; i++) if (values[i] * (1 - values[i]) !== 0) return undefined;
  return values.includes(0) ? new Uint8Array(values) : undefined;
}

/** Reads an event indicator. The coding is taken from the whole column, so that a subset cannot change it. */
export function readStatus(frame: Frame, expression: Expression): { status: Uint8Array; notes: string[] } {
  const column = frame.wholeColumn(expression);
  const plain = column.kind === "numeric" && !column.date && zerosAndOnes(column.values);
  if (plain) return { status: frame.n === plain.length ? plain : new Uint8Array(take(plain, frame.rows)), notes: [] };
  const { codes, levels } = asFactor(column);
  const name = print(expression);
  const suitable = CODINGS.filter((pair) => levels.every((level) => pair.includes(level.toLowerCase())));
  // New rows that are all 1 suit both 0/1 and 1/2, so a fit that read 1/2 says so.
  const [transforms, key] = [frame.table.ledger?.transforms, `Surv(event = ${name})`];
  const coding = transforms?.[key] ? suitable.at(-1) : suitable[0];
  if (transforms && coding?.[1] === "2") transforms[key] = { event: [2] };
  if (!coding) {
    const last = levels[levels.length - 1];
    const example = `${name} == ${Number.isNaN(Number(last)) ? `'${last}'` : last}`;
    const problem = `The status ${name} has the values ${listSome(levels.map(quote))}, so it is unclear which is the event.`;
    throw new InputError("bad-status", `${problem} Code it 0/1, or name the event, like ${example}.`);
  }
  const isEvent = levels.map((level) => Number(level.toLowerCase() === coding[1]));
  const status = new Uint8Array(frame.n);
  for (let i = 0; i < frame.n; i++) status[i] = isEvent[codes[frame.rows[i]]];
  return {
    status,
    notes: coding[1] === "2" ? [`${name} is coded 1/2: 2 is read as the event and 1 as censored.`] : [],
  };
}

function isDate(frame: Frame, expression: Expression): boolean {
  const column = frame.wholeColumn(expression);
  return column.kind === "numeric" && column.date === true;
}

/** A date would count from 1970, which is nobody's time origin. */
function expectDuration(frame: Frame, expression: Expression): void {
  if (!isDate(frame, expression)) return;
  const remedy = "Subtract the date on which follow-up began, as in Surv(exit - entry, status)";
  throw new InputError("date-as-time", `${print(expression)} is a date, not a length of time. ${remedy}.`);
}

function readTimes(frame: Frame, expression: Expression, mayBeNegative: boolean = false): Float64Array {
  if (!mayBeNegative) expectDuration(frame, expression);
  const times = frame.numbers(expression);
  if (!mayBeNegative)
    frame.expectEach(times, (time) => time >= 0, "negative-time", `the time ${print(expression)} must not be negative`);
  return times;
}

function statusOrAllEvents(frame: Frame, status: Expression | undefined): { status: Uint8Array; notes: string[] } {
  return status ? readStatus(frame, status) : { status: new Uint8Array(frame.n).fill(1), notes: [] };
}

/** Reads `Surv(time, status)` or `Surv(start, stop, status)`. */
export function readRightCensored(frame: Frame, response: Expression | undefined): RightCensored {
  const call = readSurvCall(response);
  if (call.type !== "right") {
    throw new InputError(
      "wrong-censoring",
      `This method takes right-censored times, Surv(time, status), not type '${call.type}'.`,
    );
  }
  if (call.start && isDate(frame, call.start) !== isDate(frame, call.time))
    for (const end of [call.start, call.time]) expectDuration(frame, end);
  const time = readTimes(frame, call.time, call.start !== undefined);
  const start = call.start && readTimes(frame, call.start, true);
  const empty = start?.findIndex((value, i) => value >= time[i]) ?? -1;
  if (start && empty >= 0) {
    throw new InputError(
      "bad-interval",
      `In ${frame.place(empty)} the start, ${start[empty]}, is not before the stop, ${time[empty]}.`,
    );
  }
  return { start, time, ...statusOrAllEvents(frame, call.status) };
}

/** Reads any `Surv(...)` without delayed entry as intervals. */
export function readIntervalCensored(frame: Frame, response: Expression | undefined): IntervalCensored {
  const call = readSurvCall(response);
  let intervals: IntervalCensored;
  if (call.type === "interval2") {
    for (const end of [call.left, call.right]) expectDuration(frame, end);
    const [left, right] = [call.left, call.right].map((end) => frame.numbers(end, { infinite: true }));
    for (let i = 0; i < frame.n; i++) {
      if (!(left[i] > -Infinity)) left[i] = 0;
      if (Number.isNaN(right[i])) right[i] = Infinity;
    }
    frame.expectEach(
      left,
      (end) => end >= 0 && end < Infinity,
      "negative-time",
      `${print(call.left)} must be finite and not negative`,
    );
    intervals = { left, right, notes: [] };
  } else {
    if (call.start)
      throw new InputError(
        "wrong-censoring",
        "This method does not take start-stop data. For an interval that holds the event, write Surv(left, right, type = 'interval2').",
      );
    const time = readTimes(frame, call.time);
    const { status, notes } = statusOrAllEvents(frame, call.status);
    // The status of a time that is only an upper bound; none is under right censoring.
    const byNow = call.type === "current" ? 1 : call.type === "left" ? 0 : -1;
    const later = call.type === "left" ? -1 : 0;
    intervals = { left: time, right: time.slice(), notes };
    for (let i = 0; i < frame.n; i++) {
      if (status[i] === byNow) time[i] = 0;
      else if (status[i] === later) intervals.right[i] = Infinity;
    }
  }
  const { left, right } = intervals;
  let reversed = 0;
  while (reversed < frame.n && left[reversed] <= right[reversed]) reversed++;
  if (reversed === frame.n) return intervals;
  const ends = `its left end, ${left[reversed]}, is after its right end, ${right[reversed]}`;
  throw new InputError("bad-interval", `The interval in ${frame.place(reversed)} is reversed: ${ends}.`);
}
