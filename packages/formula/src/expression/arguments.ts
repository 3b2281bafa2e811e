import { quantile } from "@estimand/probability";
import { didYouMean, InputError, listSome, quote } from "../errors";
import { LIMITS } from "../limits";
import { asFactor, type Column, type FactorColumn, type NumericColumn } from "../table/column";
import { asLogical } from "../table/levels";
import { columnNamed, tableOf, type Table } from "../table/table";
import { CONSTANTS } from "./functions";
import { isCall, namesIn, print, type Call, type Expression } from "./syntax";

export type Evaluator = (expression: Expression, table: Table) => Column;

/** A function of the formula language. */
export interface Builtin<Value = Column> {
  /** R's names, in R's order. After "...", which takes any number, they go by name alone. */
  parameters: readonly string[];
  apply(args: Arguments): Value;
}

/** Yes and no count as 1 and 0. */
export function expectNumeric(column: Column, expression: Expression): NumericColumn {
  const numeric = column.kind === "numeric" ? column : asLogical(column);
  if (numeric) return numeric;
  const shown = listSome((column as FactorColumn).levels.map(quote), 4);
  throw new InputError("not-numeric", `${print(expression)} must hold numbers, but it holds text: ${shown}.`);
}

function presentValues(values: Float64Array): Float64Array {
  return values.filter((value) => !Number.isNaN(value));
}

/** A call's arguments, matched to its parameters as R matches them, and evaluated on demand. */
export class Arguments {
  /** Those that "..." took. */
  readonly rest: Expression[] = [];
  private readonly given = new Map<string, Expression>();

  constructor(
    readonly call: Call,
    parameters: readonly string[],
    readonly table: Table,
    private readonly evaluator: Evaluator,
  ) {
    for (const [name, value] of call.named) {
      if (!parameters.includes(name))
        this.fail(`${call.name}() takes no argument named ${quote(name)}`, didYouMean(name, parameters));
      if (this.given.has(name)) this.fail(`${name} is given twice`);
      this.given.set(name, value);
    }
    const open = parameters.filter((name) => !this.given.has(name));
    for (const value of call.args) {
      if (open.length === 0) throw new InputError("bad-formula", `${print(call)} has the wrong number of arguments.`);
      if (open[0] === "...") this.rest.push(value);
      else this.given.set(open.shift() as string, value);
    }
    if (parameters.includes("...") && this.rest.length === 0) this.fail("there must be at least one column");
  }

  fail(problem: string, hint: string = "", code: string = "bad-formula"): never {
    throw new InputError(code, `In ${print(this.call)}, ${problem}.${hint}`);
  }

  has(name: string): boolean {
    return this.given.has(name);
  }

  expression(name: string): Expression {
    return this.given.get(name) ?? this.fail(`the argument ${name} is missing`);
  }

  evaluate(expression: Expression): Column {
    return this.evaluator(expression, this.table);
  }

  column(name: string): Column {
    return this.evaluate(this.expression(name));
  }

  numeric(name: string): NumericColumn {
    return expectNumeric(this.column(name), this.expression(name));
  }

  /** The finite values that a transform learns from. */
  sample(name: string): Float64Array {
    const { values } = this.numeric(name);
    const [label, row] = [print(this.expression(name)), values.findIndex((value) => Math.abs(value) === Infinity)];
    if (row >= 0) this.fail(`${label} must be finite, but in row ${row + 1} it is ${values[row]}`, "", "not-finite");
    const present = presentValues(values);
    return present.length > 0 ? present : this.fail(`${label} is missing in every row`, "", "no-rows");
  }

  /** Asking for a factor settles a doubt about a column's type. */
  factor(name: string): FactorColumn {
    const expression = this.expression(name);
    const column = expression.kind === "name" ? columnNamed(this.table, expression.name) : undefined;
    if (column?.kind !== "factor" || !column.problem || column.levels.length === 0) return asFactor(this.column(name));
    return { kind: "factor", codes: column.codes, levels: column.levels };
  }

  /** One number: a constant, or a summary such as `median(x)`. */
  number(name: string, fallback?: number): number {
    return !this.has(name) && fallback !== undefined ? fallback : this.scalar(this.expression(name));
  }

  wholeNumber(name: string, least: number, most: number, fallback?: number): number {
    const value = this.number(name, fallback);
    if (Number.isInteger(value) && value >= least && value <= most) return value;
    return this.fail(`${name} must be a whole number from ${least} to ${most}`);
  }

  flag(name: string, fallback: boolean): boolean {
    const value = this.number(name, Number(fallback));
    return value === 0 || value === 1 ? value === 1 : this.fail(`${name} must be TRUE or FALSE`);
  }

  numbers(name: string): number[] {
    return this.list(this.expression(name)).map((item) =>
      typeof item === "number" && !Number.isNaN(item) ? item : this.fail(`${name} must be numbers`),
    );
  }

  texts(name: string): string[] {
    return this.list(this.expression(name)).map(String);
  }

  /** What `learn` finds in the fit's data. New rows get the fit's state, and never their own. */
  learned<State extends Record<string, number[]>>(learn: () => State): State {
    const transforms = this.table.ledger?.transforms;
    return transforms ? ((transforms[print(this.call)] ??= learn()) as State) : learn();
  }

  /** The items of `c(...)`, `a:b`, `seq(...)` or `quantile(...)`, or one value alone. */
  list(expression: Expression): (number | string)[] {
    if (expression.kind === "text") return [expression.value];
    if (expression.kind === "binary" && expression.operator === ":") {
      const [from, to] = [this.scalar(expression.left), this.scalar(expression.right)];
      return this.sequence(from, to, to < from ? -1 : 1);
    }
    if (isCall(expression, "c")) return this.inner(expression, ["..."]).rest.flatMap((item) => this.list(item));
    if (isCall(expression, "seq")) {
      const args = this.inner(expression, ["from", "to", "by"]);
      return this.sequence(args.number("from"), args.number("to"), args.number("by", 1));
    }
    if (isCall(expression, "quantile")) return this.inner(expression, ["x", "probs", "na.rm"]).quantiles();
    return [this.scalar(expression)];
  }

  quantiles(): number[] {
    return this.learned(() => {
      const shares = this.has("probs") ? this.numbers("probs") : [0, 0.25, 0.5, 0.75, 1];
      if (!shares.every((share) => share >= 0 && share <= 1)) this.fail("probs must be from 0 to 1");
      const sample = this.sample("x");
      return { value: shares.map((share) => quantile(sample, share)) };
    }).value;
  }

  private inner(call: Call, parameters: string[]): Arguments {
    return new Arguments(call, parameters, this.table, this.evaluator);
  }

  private sequence(from: number, to: number, by: number): number[] {
    const steps = Math.floor((to - from) / by + 1e-10);
    if (!(steps >= 0)) this.fail(`no sequence runs from ${from} to ${to} by ${by}`);
    if (steps >= LIMITS.sequenceLength)
      this.fail(`a sequence may have at most ${LIMITS.sequenceLength} values`, " Write a comparison.", "limit");
    return Array.from({ length: steps + 1 }, (_, i) => (by > 0 ? Math.min : Math.max)(from + by * i, to));
  }

  private scalar(expression: Expression): number {
    if (expression.kind === "name" && (expression.name === "T" || expression.name === "F"))
      return Number(expression.name === "T");
    const isConstant = namesIn(expression).every((name) => CONSTANTS.has(name));
    const column = this.evaluator(expression, isConstant ? tableOf([], [], 1) : this.table);
    const { values } = expectNumeric(column, expression);
    if (values.every((value) => Object.is(value, values[0]))) return values[0];
    return this.fail(`${print(expression)} must be one number, not a column`);
  }
}
