import { columnOf, fromColumns, tally, type Matrix } from "@estimand/core-linalg";
import { forPrediction, Frame, InputError, listSome, parseExpression, toTable, type Table } from "@estimand/formula";
import { quantile } from "@estimand/probability";
import type { Data, FitContext } from "@estimand/registry";
import type { PriorSampler } from "../posterior-bootstrap/options";
import type { Base } from "./training";

const FEWEST_DISTINCT = 10;

export function rowsOf(frame: Frame, variables: string[]): Matrix {
  return fromColumns(
    variables.map((variable) => frame.numbers(parseExpression(variable))),
    frame.n,
  );
}

export function frameOf(table: Table, variables: string[]): Frame {
  return new Frame(table, variables.map(parseExpression));
}

/** The usual gap between each column's values where most are tied, and otherwise 0. */
export function readSpacings(rows: Matrix, variables: string[], context: FitContext): Float64Array {
  const spacings = Float64Array.from(variables, (name, j) => {
    const { values } = tally(columnOf(rows, j));
    if (values.length === 1)
      throw new InputError(
        "constant-column",
        `${name} is ${values[0]} in every row used, so it has no density and the likelihood has no maximum. Leave it out.`,
      );
    if (values.length > rows.rows / 2) return 0;
    if (values.length < FEWEST_DISTINCT)
      context.warn(
        "few-values",
        `${name} takes only ${values.length} values, so a density describes it poorly, and its score depends on how they are spread.`,
      );
    return quantile(
      values.slice(1).map((value, k) => value - values[k]),
      0.5,
    );
  });
  const rounded = variables.flatMap((name, j) =>
    spacings[j] > 0 ? `${name} (${Number(spacings[j].toPrecision(3))})` : [],
  );
  if (rounded.length > 0)
    context.note(`Rounded values are spread evenly over cells of their spacing in training: ${listSome(rounded)}.`);
  return spacings;
}

export function readBase(prior: Data | PriorSampler, { table }: Frame, variables: string[]): Base {
  const code = (data: Data): Matrix =>
    rowsOf(frameOf(forPrediction(toTable(data), table.ledger.transforms), variables), variables);
  if (typeof prior !== "function") return code(prior);
  return (count, random) => {
    const rows = code(prior(count, random));
    if (rows.rows === count) return rows;
    throw new InputError(
      "bad-prior",
      `The prior was asked for ${count} rows, and gave ${rows.rows} complete ones.`,
      "prior",
    );
  };
}
