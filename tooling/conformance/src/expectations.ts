import type { Result } from "@estimand/registry";
import { expect } from "vitest";

type Numbers = number | null | ArrayLike<Numbers>;

function flatten(numbers: Numbers): number[] {
  return numbers === null ? [NaN] : typeof numbers === "number" ? [numbers] : Array.from(numbers).flatMap(flatten);
}

/** Numbers, or arrays of them, agree within `absolute + relative × |expected|`. `null` stands for NaN. */
export function expectClose(
  actual: Numbers,
  expected: Numbers,
  { absolute = 0, relative = 0 }: { absolute?: number; relative?: number } = { relative: 1e-6 },
): void {
  const wanted = flatten(expected);
  const isClose = (value: number, i: number): boolean =>
    Number.isFinite(wanted[i]) && Math.abs(value - wanted[i]) <= absolute + relative * Math.abs(wanted[i]);
  expect(flatten(actual).map((value, i) => (isClose(value, i) ? wanted[i] : value))).toEqual(wanted);
}

/** One field of each row. */
export function pluck<Item, Key extends keyof Item>(rows: readonly Item[], key: Key): Item[Key][] {
  return rows.map((row) => row[key]);
}

export function warningCodes(fit: Pick<Result, "warnings">): string[] {
  return pluck(fit.warnings, "code");
}

/** The gradient by central differences, to check an exact one against. */
export function numericalGradient(
  f: (x: Float64Array) => number,
  at: ArrayLike<number>,
  step: number = 1e-5,
): number[] {
  const moved = (j: number, by: number): number =>
    f(Float64Array.from(at, (value, k) => (k === j ? value + by : value)));
  return Array.from(at, (_, j) => (moved(j, step) - moved(j, -step)) / (2 * step));
}
