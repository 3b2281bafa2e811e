import { addScaled, extent } from "@estimand/core-linalg";
import { Frame, InputError, isMissing, parseExpression, print, type Expression, type Table } from "@estimand/formula";
import { mean, quantile, sample } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";

/** How far a step in time may stray from the usual one: months differ in length, and decimal years are rounded. */
const STEP_SLACK = 0.25;
const TIME_NAME = /^(time|year|date|day|week|t)$/i;

interface RowChoice {
  subset?: string;
  time?: string;
}

export interface TimeIndex {
  label: string;
  /** One for each row used. */
  times: Float64Array;
  step: number;
}

/** Refuses the first of the rows from `first` to `last` that belongs to the series and is not used. */
export function expectNoGap(
  frame: Frame,
  variables: readonly Expression[],
  rows: Int32Array,
  belongs: (row: number) => boolean = () => true,
): void {
  for (let i = 1; i < rows.length; i++)
    for (let row = rows[i - 1] + 1; row < rows[i]; row++) if (belongs(row)) throw gapError(frame, variables, row);
}

export function gapError(frame: Frame, variables: readonly Expression[], row: number): InputError {
  const inputs = (variable: Expression): Expression[] =>
    variable.kind === "call" && /^(poly|bs|ns)$/.test(variable.name) ? variable.args.slice(0, 1) : [variable];
  const missing = variables.flatMap(inputs).find((variable) => isMissing(frame.wholeColumn(variable), row));
  const cause = missing ? `${print(missing)} is missing` : "the subset leaves the row out";
  return new InputError(
    "gap",
    `The series has a gap in row ${row + 1}, where ${cause}. Closing it up would shift every lag: fill it, or choose an unbroken stretch with the subset option.`,
  );
}

/** The usual step, and the first place where the times depart from it (−1 where none does). */
function findUnevenStep(times: Float64Array): { step: number; at: number } {
  if (times.length < 2) return { step: 1, at: -1 };
  const steps = differenced(times, 1);
  const [least, most] = extent(steps);
  if (least > 0 && least === most) return { step: least, at: -1 };
  const usual = quantile(steps, 0.5);
  const odd = steps.findIndex((step) => !(step > 0 && Math.abs(step - usual) <= STEP_SLACK * usual));
  return odd < 0 ? { step: mean(steps), at: -1 } : { step: usual, at: odd + 1 };
}

export function isNextStep(time: number, last: number, step: number): boolean {
  return Math.abs(time - last - step) <= STEP_SLACK * step;
}

/** Checks that the times of these rows rise evenly, and returns the step. */
export function expectEvenSteps(times: Float64Array, rows: Int32Array, label: string): number {
  const { step, at } = findUnevenStep(times);
  if (at < 0) return step;
  const move = times[at] - times[at - 1];
  const problem =
    move > 0
      ? `The series has a gap at row ${rows[at] + 1}: ${label} moves by ${move}, and its usual step is ${step}. Fill the gap, or choose an unbroken stretch with the subset option.`
      : `In row ${rows[at] + 1}, ${label} ${move === 0 ? "repeats" : "goes back"}. Give one row for each time, oldest first.`;
  throw new InputError(move > 0 ? "gap" : "time-order", problem, "time");
}

/** With no times to say otherwise, a blank line within an unbroken run of rows is a time with no values. */
export function expectNoBlankLine({ breaks = [] }: Table, rows: Int32Array): void {
  const row = breaks.find((candidate) => candidate > rows[0] && rows.includes(candidate));
  if (row === undefined) return;
  throw new InputError(
    "gap",
    `The series may have a gap above row ${row + 1}, where the file has a blank or skipped line. Fill it; or, if no time is missing, delete the line or name a column of times with the time option.`,
  );
}

/** A row that is absent from the file leaves no trace but in a column of times, named or not. */
function checkUnnamedTimes({ table, rows }: Frame, context: FitContext): void {
  table.columns.forEach((column, j) => {
    if (column.kind !== "numeric" || !(column.date || TIME_NAME.test(table.names[j]))) return;
    const times = column.values.subarray(rows[0], rows[0] + rows.length);
    const moves = (sign: number): boolean => times.every((time, i) => i === 0 || sign * (time - times[i - 1]) > 0);
    const rises = moves(1);
    const at = rises || moves(-1) ? findUnevenStep(times).at : -1;
    if (at < 0) return;
    const problem = rises ? `takes an unusual step at row ${rows[at] + 1}` : "runs backwards";
    context.warn(
      "uneven-time",
      `${table.names[j]} ${problem}, but the rows were taken as equally spaced and oldest first. If it is the time of the series, fill the gap or sort the rows.`,
    );
  });
}

/** The rows of an unbroken series. Incomplete rows at either end are dropped; one inside is refused. */
export function readSeries(
  table: Table,
  variables: readonly Expression[],
  { subset, time }: RowChoice,
  context: FitContext,
): { frame: Frame; timeIndex: TimeIndex } {
  const stamp = time === undefined ? undefined : parseExpression(time);
  const needed = stamp ? [...variables, stamp] : variables;
  const frame = new Frame(table, needed, { subset });
  expectNoGap(frame, needed, frame.rows);
  if (!stamp) {
    expectNoBlankLine(table, frame.rows);
    checkUnnamedTimes(frame, context);
    return { frame, timeIndex: { label: "Row", times: sample(frame.n, (i) => frame.rows[0] + i + 1), step: 1 } };
  }
  const label = print(stamp);
  const times = frame.numbers(stamp);
  return { frame, timeIndex: { label, times, step: expectEvenSteps(times, frame.rows, label) } };
}

export function expectLength(length: number, needed: number, purpose: string): void {
  if (length >= needed) return;
  throw new InputError(
    "too-short",
    `The series is too short: it has ${Math.max(0, length)} usable values, and ${purpose} needs at least ${needed}.`,
  );
}

/** To within rounding, which is at the scale of `source` where the values are its differences. */
export function isConstant(values: Float64Array, source: Float64Array = values): boolean {
  const [low, high] = extent(values);
  return !(high - low > 1e-13 * Math.max(...extent(source).map(Math.abs)));
}

export function expectVaries(values: Float64Array, name: string, source: Float64Array = values): void {
  if (!isConstant(values, source)) return;
  const when = values.length < source.length ? " once differenced" : "";
  throw new InputError("constant", `${name} is constant${when}, so it has no correlations to study.`);
}

export function differenced(values: Float64Array, times: number): Float64Array {
  if (times === 0) return values;
  return differenced(addScaled(values.slice(1), -1, values), times - 1);
}

export function variableName(variable: Expression): string {
  return variable.kind === "name" ? variable.name : print(variable);
}
