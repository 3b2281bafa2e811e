// Here `lag` looks back within a row's own sample, so that no series borrows another's past.
import { groupRows } from "@estimand/core-linalg";
import {
  asFactor,
  evaluate,
  evaluateConstant,
  evaluateNumbers,
  isCall,
  numericColumn,
  print,
  rewrite,
  tableOf,
  type Call,
  type Expression,
  type Table,
} from "@estimand/formula";
import { InputError } from "@estimand/registry";

function lagOf({ args, named }: Call): number {
  const by = args[1] ? evaluateConstant(args[1]) : 1;
  if (args.length >= 1 && args.length <= 2 && named.length === 0 && Number.isInteger(by)) return by;
  throw new InputError("bad-formula", "lag() takes a variable and a whole number of rows, like lag(x, 1).");
}

/** The table with a column for each lag, and the expressions in terms of those. Without lags it is the same table. */
export function lagWithinSamples(
  table: Table,
  response: Expression,
  expressions: Expression[],
): { table: Table; expressions: Expression[] } {
  let extended = table;
  const replace = (node: Expression): Expression | undefined => {
    if (!isCall(node, "lag")) return undefined;
    const name = print(node);
    const by = lagOf(node);
    if (!extended.names.includes(name)) {
      const inner = rewrite(node.args[0], replace);
      const values = evaluateNumbers(inner, extended);
      const { codes, levels } = asFactor(evaluate(response, table));
      const { order, starts } = groupRows(
        codes.map((code) => code + 1),
        levels.length + 1,
      );
      const shifted = new Float64Array(table.rowCount).fill(NaN);
      for (let k = 1; k <= levels.length; k++) {
        const rows = order.subarray(starts[k], starts[k + 1]);
        rows.forEach((row, t) => (shifted[row] = values[rows[t - by]] ?? NaN));
      }
      extended = tableOf([...extended.names, name], [...extended.columns, numericColumn(shifted)], table.rowCount);
    }
    return { kind: "name", name };
  };
  const rewritten = expressions.map((expression) => rewrite(expression, replace));
  return { table: extended, expressions: rewritten };
}

/** The same text for terms that differ only by a shift in time, such as x^2 and lag(x, 1)^2. */
export function shiftFreeKey(expression: Expression): string {
  const lags: number[] = [];
  const marked = (node: Expression, lag: number, origin: number): Expression =>
    rewrite(node, (part) => {
      if (isCall(part, "I")) return marked(part.args[0], lag, origin);
      if (isCall(part, "lag")) return marked(part.args[0], lag + lagOf(part), origin);
      if (part.kind !== "name") return undefined;
      lags.push(lag);
      return { kind: "name", name: `${part.name} ${lag - origin}` };
    });
  marked(expression, 0, 0);
  return print(marked(expression, 0, Math.min(...lags)));
}
