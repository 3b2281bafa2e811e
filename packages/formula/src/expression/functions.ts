import type { BinaryOperator } from "./syntax";

export const CONSTANTS: ReadonlyMap<string, number> = new Map([
  ["pi", Math.PI],
  ["Inf", Infinity],
  ["NA", NaN],
  ["TRUE", 1],
  ["FALSE", 0],
]);

function roundHalfToEven(x: number): number {
  return Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}

export const ONE_ARGUMENT: ReadonlyMap<string, (x: number) => number> = new Map([
  ["abs", Math.abs],
  ["sign", Math.sign],
  ["sqrt", Math.sqrt],
  ["exp", Math.exp],
  ["expm1", Math.expm1],
  ["log", Math.log],
  ["log2", Math.log2],
  ["log10", Math.log10],
  ["log1p", Math.log1p],
  ["sin", Math.sin],
  ["cos", Math.cos],
  ["tan", Math.tan],
  ["asin", Math.asin],
  ["acos", Math.acos],
  ["atan", Math.atan],
  ["sinh", Math.sinh],
  ["cosh", Math.cosh],
  ["tanh", Math.tanh],
  ["floor", Math.floor],
  ["ceiling", Math.ceil],
  ["round", roundHalfToEven],
  ["as.numeric", (x: number) => x],
]);

type TwoArguments = (a: number, b: number) => number;

export const TWO_ARGUMENTS: ReadonlyMap<string, TwoArguments> = new Map<string, TwoArguments>([
  ["log", (x, base) => Math.log(x) / Math.log(base)],
  ["round", (x, digits) => roundHalfToEven(x * 10 ** digits) / 10 ** digits],
  ["pmin", Math.min],
  ["pmax", Math.max],
  ["atan2", Math.atan2],
]);

export const ARITHMETIC: Partial<Record<BinaryOperator, TwoArguments>> = {
  "+": (a, b) => a + b,
  "-": (a, b) => a - b,
  "*": (a, b) => a * b,
  "/": (a, b) => a / b,
  "^": (a, b) => (Number.isNaN(a) ? NaN : a ** b),
  "%%": (a, b) => a - b * Math.floor(a / b),
  "%/%": (a, b) => Math.floor(a / b),
};

const unlessMissing =
  (holds: (a: number, b: number) => boolean): TwoArguments =>
  (a, b) =>
    Number.isNaN(a) || Number.isNaN(b) ? NaN : Number(holds(a, b));

/** Three-valued, as in R: `FALSE & NA` is false and `TRUE | NA` is true. */
export const LOGIC: Partial<Record<BinaryOperator, TwoArguments>> = {
  "==": unlessMissing((a, b) => a === b),
  "!=": unlessMissing((a, b) => a !== b),
  "<": unlessMissing((a, b) => a < b),
  "<=": unlessMissing((a, b) => a <= b),
  ">": unlessMissing((a, b) => a > b),
  ">=": unlessMissing((a, b) => a >= b),
  "&": (a, b) => (a === 0 || b === 0 ? 0 : a && b && 1),
  "|": (a, b) => (a || b ? 1 : a + b),
};
