import {
  Frame,
  InputError,
  listSome,
  namesIn,
  ParametricReader,
  parseExpression,
  parseStatements,
  print,
  quote,
  type Expression,
  type NodeId,
  type Table,
} from "@estimand/formula";
import type { FitContext } from "@estimand/registry";
import { expandLevels, groupingExpressions, replaceIndexed, type Grouping } from "./levels";
import { expectKnownParameters, findParameters, valuesByParameter } from "./names";
import type { ParameterOptions } from "./options";

/** A model as plain data, with every name settled. A saved fit keeps it. */
export interface Equations {
  equations: { left: string; right: string }[];
  /** Those to estimate. */
  parameters: string[];
  fixed: [string, number][];
  groupings: Grouping[];
}

export interface Sides {
  left: Expression;
  right: Expression;
}

export function parseEquations(source: string, like: string): Sides[] {
  return parseStatements(source).map(({ left, right }) => {
    if (left) return { left, right };
    throw new InputError("bad-formula", `The formula ${quote(print(right))} has no left side. Write it like ${like}.`);
  });
}

export function sidesOf({ equations }: Equations): Sides[] {
  return equations.map(({ left, right }) => ({ left: parseExpression(left), right: parseExpression(right) }));
}

/**
 * Settles which names are parameters. A left side is data alone, unless the equations may be `implicit`.
 * Parameters come in the order of `start` where that names them all, and otherwise as they appear.
 */
export function readEquations(
  written: Sides[],
  table: Table,
  options: ParameterOptions & { subset?: string },
  context: Pick<FitContext, "warn" | "note">,
  implicit: boolean = false,
): Equations {
  const open = (sides: Sides[]): Expression[] =>
    sides.flatMap(({ left, right }) => (implicit && left.kind !== "name" ? [left, right] : [right]));
  const factors = groupingExpressions(open(written));
  const frame = factors.length > 0 ? new Frame(table, factors, { subset: options.subset }) : undefined;
  const groupings = factors.map((by) => ({ expression: print(by), levels: frame?.factor(by).levels ?? [] }));
  expectFewParameters(Math.max(0, ...groupings.map(({ levels }) => levels.length)));
  const sides = written.map(({ left, right }) => ({
    left: implicit ? expandLevels(left, groupings) : left,
    right: expandLevels(right, groupings),
  }));

  const stemless = open(written).map((side) => replaceIndexed(side, () => ({ kind: "number", value: 0 })));
  const factorsInData = factors.filter((by) => namesIn(by).every((name) => table.names.includes(name)));
  const declared = Object.keys({ ...options.start, ...options.fixed, ...options.lower, ...options.upper });
  const plain = findParameters([...stemless, ...factorsInData], table, declared, context);
  const isByLevel = (name: string): boolean =>
    name.endsWith("]") && !table.names.includes(name) && !stemless.some((side) => namesIn(side).includes(name));
  const all = [...new Set(open(sides).flatMap(namesIn))].filter((name) => plain.includes(name) || isByLevel(name));
  for (const option of ["start", "fixed", "lower", "upper"] as const)
    expectKnownParameters(option, options[option], all);
  const held = valuesByParameter(options.fixed, all, NaN);
  const parameters = all.filter((_, j) => Number.isNaN(held[j]));
  if (parameters.length === 0)
    throw new InputError(
      "no-parameters",
      "The model has no parameter to estimate: every name in it is a column or is fixed. Write it like y ~ a * exp(b * x).",
    );
  expectFewParameters(parameters.length);
  const started = Object.keys(options.start ?? {});
  if (parameters.every((name) => started.includes(name)))
    parameters.sort((a, b) => started.indexOf(a) - started.indexOf(b));
  context.note(`Parameters: ${listSome(parameters, 40)}.`);
  return {
    equations: sides.map(({ left, right }) => ({ left: print(left), right: print(right) })),
    parameters,
    fixed: all.flatMap((name, j): [string, number][] => (Number.isNaN(held[j]) ? [] : [[name, held[j]]])),
    groupings,
  };
}

const MOST_PARAMETERS = 500;

function expectFewParameters(count: number): void {
  if (count > MOST_PARAMETERS)
    throw new InputError("limit", `The model has ${count} parameters; the limit is ${MOST_PARAMETERS}.`);
}

export interface CompiledEquations {
  reader: ParametricReader;
  /** Right side minus left side, for each equation. */
  outputs: NodeId[];
}

function readerOf(model: Equations, variables: Expression[] = []): ParametricReader {
  return new ParametricReader(model.parameters, { fixed: new Map(model.fixed), variables });
}

export function readDifferences(reader: ParametricReader, sides: Sides[]): NodeId[] {
  return sides.map(({ left, right }) => reader.graph.apply("-", reader.read(right), reader.read(left)));
}

export function compileEquations(model: Equations, variables: Expression[] = []): CompiledEquations {
  const reader = readerOf(model, variables);
  return { reader, outputs: readDifferences(reader, sidesOf(model)) };
}

/** The right sides alone, which need no response. */
export function compileMeans(model: Equations): CompiledEquations {
  const reader = readerOf(model);
  return { reader, outputs: sidesOf(model).map(({ right }) => reader.read(right)) };
}

export function inputColumns({ reader }: CompiledEquations, frame: Frame): Float64Array[] {
  return reader.inputs.map((input) => {
    const column = frame.column(input);
    if (column.kind !== "numeric") return frame.numbers(input);
    frame.expectFinite(column.values, input);
    return column.values;
  });
}
