// Functions of each row's values that the plain numeric table in expression/functions.ts cannot express.
import { expectNumeric, type Arguments, type Builtin } from "../expression/arguments";
import { asFactor, compareLevels, factorOf, isMissing, numericColumn, type Column } from "../table/column";
import { MILLISECONDS_PER_DAY, readPlainDate } from "../table/dates";

function elementwise(f: (x: number) => number): Builtin {
  return { parameters: ["x"], apply: (args) => numericColumn(args.numeric("x").values.map((value) => f(value))) };
}

function missingness(args: Arguments): Column {
  const column = args.column("x");
  return numericColumn(
    new Float64Array(args.table.rowCount).map((_, row) => Number(isMissing(column, row))),
    true,
  );
}

function lagged(args: Arguments): Column {
  const [column, by] = [args.column("x"), args.number("k", 1)];
  if (!Number.isInteger(by)) args.fail(`lag() takes a whole number of rows, not ${by}`);
  if (column.kind === "factor") return { ...column, codes: column.codes.map((_, row) => column.codes[row - by] ?? -1) };
  return { ...column, values: column.values.map((_, row) => column.values[row - by] ?? NaN) };
}

function isAllMissing(column: Column): boolean {
  return column.kind === "numeric" && column.values.every(Number.isNaN);
}

/** The kind that the columns share, where a column of nothing but missing values suits any. */
function sharedKind(args: Arguments, columns: Column[]): { date?: true; logical?: true } {
  const present = columns.flatMap((column) => (column.kind === "numeric" && !isAllMissing(column) ? column : []));
  if (present.length > 0 && present.every(({ logical }) => logical)) return { logical: true };
  if (!present.some(({ date }) => date)) return {};
  return present.every(({ date }) => date) ? { date: true } : args.fail("dates are mixed with numbers");
}

function chosen(args: Arguments): Column {
  const [test, yes, no] = [args.numeric("test").values, args.column("yes"), args.column("no")];
  if (yes.kind === "numeric" && no.kind === "numeric") {
    const values = test.map((value, row) => (Number.isNaN(value) ? NaN : (value ? yes : no).values[row]));
    return { kind: "numeric", values, ...sharedKind(args, [yes, no]) };
  }
  const [ifTrue, ifFalse] = [asFactor(yes), asFactor(no)];
  const levelAt = (row: number): string | undefined => {
    const { levels, codes } = test[row] ? ifTrue : ifFalse;
    return Number.isNaN(test[row]) ? undefined : levels[codes[row]];
  };
  return factorOf(test.length, levelAt, compareLevels, String);
}

function extreme(pick: (a: number, b: number) => number): Builtin {
  return {
    parameters: ["...", "na.rm"],
    apply(args) {
      const columns = args.rest.map((part) => expectNumeric(args.evaluate(part), part));
      const skips = args.flag("na.rm", false);
      const better = (a: number, b: number): number =>
        skips && Number.isNaN(a) ? b : skips && Number.isNaN(b) ? a : pick(a, b);
      const values = columns.map((column) => column.values).reduce((a, b) => a.map((x, row) => better(x, b[row])));
      return { kind: "numeric", values, ...(sharedKind(args, columns).date && { date: true }) };
    },
  };
}

function dates(args: Arguments, name: string): Float64Array {
  const column = args.column(name);
  if (column.kind === "numeric") {
    if (column.date || isAllMissing(column)) return column.values;
    return args.fail(
      `${name} must hold dates, but it holds numbers`,
      " Add days to a date: as.Date('1899-12-30') + x.",
    );
  }
  const days = column.levels.map(readPlainDate);
  if (days.some(Number.isNaN)) args.fail("a date must be written like '2024-01-31'");
  return Float64Array.from(column.codes, (code) => days[code] ?? NaN);
}

function datePart(part: (date: Date) => number): Builtin {
  return {
    parameters: ["x"],
    apply: (args) => numericColumn(dates(args, "x").map((days) => part(new Date(days * MILLISECONDS_PER_DAY)))),
  };
}

export const VALUE_FUNCTIONS: Record<string, Builtin> = {
  I: { parameters: ["x"], apply: (args) => args.column("x") },
  "is.na": { parameters: ["x"], apply: missingness },
  lag: { parameters: ["x", "k"], apply: lagged },
  ifelse: { parameters: ["test", "yes", "no"], apply: chosen },
  pmin: extreme(Math.min),
  pmax: extreme(Math.max),
  trunc: elementwise(Math.trunc),
  "as.integer": elementwise(Math.trunc),
  plogis: elementwise((x) => 1 / (1 + Math.exp(-x))),
  qlogis: elementwise((p) => Math.log(p / (1 - p))),
  "as.Date": { parameters: ["x"], apply: (args) => ({ kind: "numeric", values: dates(args, "x"), date: true }) },
  year: datePart((date) => date.getUTCFullYear()),
  month: datePart((date) => date.getUTCMonth() + 1),
};
