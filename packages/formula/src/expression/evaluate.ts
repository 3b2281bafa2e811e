import { didYouMean, InputError, listSome, quote } from "../errors";
import {
  asFactor,
  isMissing,
  numericColumn,
  type Column,
  type FactorColumn,
  type NumericColumn,
} from "../table/column";
import { columnNamed, tableOf, type Table } from "../table/table";
import { ARITHMETIC, CONSTANTS, LOGIC, ONE_ARGUMENT, TWO_ARGUMENTS } from "./functions";
import { isCall, print, type Call, type Expression } from "./syntax";

type Binary = Extract<Expression, { kind: "binary" }>;

/** The value of an expression in every row of the table. The result may be the table's own column: do not write to it. */
export function evaluate(expression: Expression, table: Table): Column {
  switch (expression.kind) {
    case "number":
      return numericColumn(new Float64Array(table.rowCount).fill(expression.value));
    case "text":
      return { kind: "factor", codes: new Int32Array(table.rowCount), levels: [expression.value] };
    case "name":
      return evaluateName(expression.name, table);
    case "unary": {
      const operand = evaluateNumbers(expression.operand, table);
      if (expression.operator === "-") return numericColumn(operand.map((value) => -value));
      return numericColumn(
        operand.map((value) => (Number.isNaN(value) ? NaN : Number(value === 0))),
        true,
      );
    }
    case "binary":
      return evaluateBinary(expression, table);
    case "call":
      return evaluateCall(expression, table);
    case "index":
      throw new InputError(
        "bad-formula",
        `${print(expression)} has no meaning here; choose rows with the subset option.`,
      );
  }
}

export function expectNumeric(column: Column, expression: Expression): NumericColumn {
  if (column.kind === "numeric") return column;
  throw new InputError(
    "not-numeric",
    `${print(expression)} must hold numbers, but it holds text: ${listSome(column.levels.map(quote), 4)}.`,
  );
}

export function evaluateNumbers(expression: Expression, table: Table): Float64Array {
  return expectNumeric(evaluate(expression, table), expression).values;
}

/** The value of an expression that names no column, such as `-2` or `pi / 4`. */
export function evaluateConstant(expression: Expression): number {
  return evaluateNumbers(expression, tableOf([], [], 1))[0];
}

function evaluateName(name: string, table: Table): Column {
  const constant = table.names.includes(name) ? undefined : CONSTANTS.get(name);
  if (constant !== undefined)
    return numericColumn(new Float64Array(table.rowCount).fill(constant), constant === 0 || constant === 1);
  const column = columnNamed(table, name);
  if (column.kind === "factor" && column.problem) throw new InputError(column.problem.code, column.problem.message);
  return column;
}

function combine(f: (a: number, b: number) => number, left: Float64Array, right: Float64Array): Float64Array {
  const values = new Float64Array(left.length);
  for (let i = 0; i < values.length; i++) values[i] = f(left[i], right[i]);
  return values;
}

function evaluateBinary(expression: Binary, table: Table): Column {
  const { operator, left, right } = expression;
  if (operator === "%in%") return evaluateMembership(expression, table);
  const f = ARITHMETIC[operator] ?? LOGIC[operator];
  if (!f)
    throw new InputError(
      "bad-formula",
      `${print(expression)} is an interaction, which cannot stand inside an expression.`,
    );
  const [a, b] = [evaluate(left, table), evaluate(right, table)];
  if ((operator === "==" || operator === "!=") && (a.kind === "factor" || b.kind === "factor")) {
    const [first, second] = [asFactor(a), asFactor(b)];
    if (right.kind === "text" || right.kind === "number") expectSomeLevel(first, second.levels, left);
    const codeInFirst = new Map(first.levels.map((level, code) => [level, code]));
    const recoded = second.levels.map((level) => codeInFirst.get(level) ?? -2);
    const codesOf = (codes: Int32Array, map?: number[]): Float64Array =>
      Float64Array.from(codes, (code) => (code < 0 ? NaN : (map?.[code] ?? code)));
    return numericColumn(combine(f, codesOf(first.codes), codesOf(second.codes, recoded)), true);
  }
  return numericColumn(combine(f, expectNumeric(a, left).values, expectNumeric(b, right).values), operator in LOGIC);
}

/** A level that differs from a real one only by case is a slip, and would silently match no row. */
function expectSomeLevel({ levels }: FactorColumn, wanted: string[], expression: Expression): void {
  for (const level of wanted.filter((text) => !levels.includes(text))) {
    const alike = levels.find((other) => other.toLowerCase() === level.toLowerCase());
    if (alike)
      throw new InputError(
        "unknown-level",
        `${print(expression)} has no level ${quote(level)}. Did you mean ${quote(alike)}?`,
      );
  }
}

/** The constants of `c(...)` or `a:b`, as level names. */
export function listedLevels(expression: Expression): string[] {
  if (isCall(expression, "c")) return expression.args.flatMap(listedLevels);
  if (expression.kind === "text") return [expression.value];
  if (expression.kind !== "binary" || expression.operator !== ":") return [String(evaluateConstant(expression))];
  const [from, to] = [evaluateConstant(expression.left), evaluateConstant(expression.right)];
  if (!(Math.abs(to - from) <= 1e6))
    throw new InputError("limit", `${print(expression)} is too long a range; write a comparison.`);
  return Array.from({ length: Math.floor(Math.abs(to - from)) + 1 }, (_, i) => String(from + Math.sign(to - from) * i));
}

function evaluateMembership({ left, right }: Binary, table: Table): Column {
  const factor = asFactor(evaluate(left, table));
  const wanted = listedLevels(right);
  expectSomeLevel(factor, wanted, left);
  const members = new Set(wanted);
  const isMember = factor.levels.map((level) => Number(members.has(level)));
  return numericColumn(
    Float64Array.from(factor.codes, (code) => (code < 0 ? 0 : isMember[code])),
    true,
  );
}

interface ColumnFunction {
  /** The fewest and the most arguments. */
  takes: [number, number];
  apply(args: Expression[], table: Table): Column;
}

const factorFunction: ColumnFunction = {
  takes: [1, 1],
  // Asking for a factor settles a doubt about the column's type.
  apply: ([x], table) => asFactor(x.kind === "name" ? columnNamed(table, x.name) : evaluate(x, table)),
};

const COLUMN_FUNCTIONS = new Map<string, ColumnFunction>([
  ["I", { takes: [1, 1], apply: ([x], table) => evaluate(x, table) }],
  ["factor", factorFunction],
  ["as.factor", factorFunction],
  ["is.na", { takes: [1, 1], apply: ([x], table) => missingness(evaluate(x, table), table.rowCount) }],
  ["lag", { takes: [1, 2], apply: ([x, by], table) => lagged(evaluate(x, table), by ? evaluateConstant(by) : 1) }],
  ["ifelse", { takes: [3, 3], apply: (args, table) => chosen(args.map((arg) => evaluateNumbers(arg, table))) }],
]);

function missingness(column: Column, rowCount: number): Column {
  return numericColumn(
    new Float64Array(rowCount).map((_, row) => Number(isMissing(column, row))),
    true,
  );
}

function lagged(column: Column, by: number): Column {
  if (!Number.isInteger(by)) throw new InputError("bad-formula", `lag() takes a whole number of rows, not ${by}.`);
  if (column.kind === "factor") return { ...column, codes: column.codes.map((_, row) => column.codes[row - by] ?? -1) };
  return { ...column, values: column.values.map((_, row) => column.values[row - by] ?? NaN) };
}

function chosen([test, yes, no]: Float64Array[]): Column {
  return numericColumn(test.map((value, row) => (Number.isNaN(value) ? NaN : value ? yes[row] : no[row])));
}

function evaluateCall(call: Call, table: Table): Column {
  const { name, args, named } = call;
  const [one, two, other] = [ONE_ARGUMENT.get(name), TWO_ARGUMENTS.get(name), COLUMN_FUNCTIONS.get(name)];
  if (!one && !two && !other) {
    const known = [
      ...ONE_ARGUMENT.keys(),
      ...TWO_ARGUMENTS.keys(),
      ...COLUMN_FUNCTIONS.keys(),
      "Surv",
      "strata",
      "cluster",
      "offset",
      "cbind",
    ];
    const problem = known.includes(name)
      ? `${name}() cannot be used here.`
      : `There is no function ${name}().${didYouMean(name, known)}`;
    throw new InputError("unknown-function", problem);
  }
  if (named.length > 0)
    throw new InputError("bad-formula", `In ${print(call)}, ${name}() takes no argument named ${quote(named[0][0])}.`);
  if (one && args.length === 1) return numericColumn(evaluateNumbers(args[0], table).map((value) => one(value)));
  if (two && args.length === 2)
    return numericColumn(combine(two, evaluateNumbers(args[0], table), evaluateNumbers(args[1], table)));
  if (other && args.length >= other.takes[0] && args.length <= other.takes[1]) return other.apply(args, table);
  throw new InputError("bad-formula", `${print(call)} has the wrong number of arguments.`);
}
