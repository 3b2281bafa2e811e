import { FACTOR_FUNCTIONS } from "../builtins/factors";
import { POLYNOMIAL_BASES } from "../builtins/polynomials";
import { SPLINE_BASES } from "../builtins/splines";
import { SUMMARY_FUNCTIONS } from "../builtins/summaries";
import { VALUE_FUNCTIONS } from "../builtins/values";
import { didYouMean, InputError, quote } from "../errors";
import { numericColumn, type Column } from "../table/column";
import { addNote } from "../table/ledger";
import { columnNamed, tableOf, type Table } from "../table/table";
import { Arguments, expectNumeric } from "./arguments";
import { CONSTANTS, ONE_ARGUMENT, TWO_ARGUMENTS } from "./functions";
import { applyOperator, combine, membership } from "./operators";
import { print, type Call, type Expression } from "./syntax";

export { expectNumeric };

const COLUMN_FUNCTIONS = new Map(Object.entries({ ...VALUE_FUNCTIONS, ...FACTOR_FUNCTIONS, ...SUMMARY_FUNCTIONS }));
const BASES = new Map(Object.entries({ ...POLYNOMIAL_BASES, ...SPLINE_BASES }));
const ONLY_IN_PLACE = ["Surv", "strata", "cluster", "offset", "cbind", "c", "seq"];
/** R's names for the second argument. */
const SECOND_NAMES = new Map([
  ["log", "base"],
  ["round", "digits"],
]);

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
    case "binary": {
      const { operator, left, right } = expression;
      if (operator === "%in%") return membership(left, evaluate(left, table), listOf(right, table), table);
      return applyOperator(expression, evaluate(left, table), evaluate(right, table), table);
    }
    case "call":
      return evaluateCall(expression, table);
    case "index":
      throw new InputError(
        "bad-formula",
        `${print(expression)} has no meaning here; choose rows with the subset option.`,
      );
  }
}

export function evaluateNumbers(expression: Expression, table: Table): Float64Array {
  return expectNumeric(evaluate(expression, table), expression).values;
}

/** The value of an expression that names no column, such as `-2` or `pi / 4`. */
export function evaluateConstant(expression: Expression): number {
  return evaluateNumbers(expression, tableOf([], [], 1))[0];
}

/** For a term of several columns, such as `poly(x, 2)`: its variable, and its columns in every row. */
export function basisOf(
  expression: Expression,
  table: Table,
): { variable: Expression; columns(): Float64Array[] } | undefined {
  const basis = expression.kind === "call" ? BASES.get(expression.name) : undefined;
  if (!basis) return undefined;
  const args = new Arguments(expression as Call, basis.parameters, table, evaluate);
  return { variable: args.expression("x"), columns: () => basis.apply(args) };
}

function listOf(expression: Expression, table: Table): (number | string)[] {
  return new Arguments({ kind: "call", name: "c", args: [expression], named: [] }, ["x"], table, evaluate).list(
    expression,
  );
}

/** The constants of `c(...)` or `a:b`, as level names. */
export function listedLevels(expression: Expression): string[] {
  return listOf(expression, tableOf([], [], 1)).map(String);
}

function evaluateName(name: string, table: Table): Column {
  const constant = CONSTANTS.get(name);
  if (constant !== undefined && !table.names.includes(name))
    return numericColumn(new Float64Array(table.rowCount).fill(constant), constant === 0 || constant === 1);
  const column = columnNamed(table, name);
  if (column.kind === "factor" && column.problem) throw new InputError(column.problem.code, column.problem.message);
  addNote(table.ledger, column.note);
  if (table.ledger) (table.ledger.columns ??= new Set()).add(name);
  return column;
}

function unknownFunction(call: Call): InputError {
  const { name } = call;
  const known = [ONE_ARGUMENT, TWO_ARGUMENTS, COLUMN_FUNCTIONS, BASES].flatMap((functions) => [...functions.keys()]);
  const problem = BASES.has(name)
    ? `${print(call)} stands for several columns, so it can only be a term of a regression.`
    : ONLY_IN_PLACE.includes(name)
      ? `${name}() cannot be used here.`
      : `There is no function ${name}().${didYouMean(name, [...known, ...ONLY_IN_PLACE])}`;
  return new InputError("unknown-function", problem);
}

function evaluateCall(call: Call, table: Table): Column {
  const { name, named } = call;
  const builtin = COLUMN_FUNCTIONS.get(name);
  if (builtin) return builtin.apply(new Arguments(call, builtin.parameters, table, evaluate));
  const [one, two] = [ONE_ARGUMENT.get(name), TWO_ARGUMENTS.get(name)];
  if (!one && !two) throw unknownFunction(call);
  const unknown = named.find(([label]) => label !== SECOND_NAMES.get(name));
  if (unknown)
    throw new InputError("bad-formula", `In ${print(call)}, ${name}() takes no argument named ${quote(unknown[0])}.`);
  const args = [...call.args, ...named.map(([, value]) => value)];
  if (one && args.length === 1 && named.length === 0)
    return numericColumn(evaluateNumbers(args[0], table).map((value) => one(value)));
  if (two && args.length === 2)
    return numericColumn(combine(two, evaluateNumbers(args[0], table), evaluateNumbers(args[1], table)));
  throw new InputError("bad-formula", `${print(call)} has the wrong number of arguments.`);
}
