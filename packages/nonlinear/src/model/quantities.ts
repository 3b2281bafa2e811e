import { matrix, multiply, take, takeColumns, takeRows } from "@estimand/core-linalg";
import {
  BlockProgram,
  differentiate,
  evaluateConstant,
  InputError,
  parameterNames,
  ParametricReader,
  parseExpression,
  parseStatements,
  print,
  type Expression,
} from "@estimand/formula";
import { choosePivots, complementOf, satisfy, tangentBasis, type Functions } from "../solve/restrictions";
import type { Equations } from "./equations";
import { replaceIndexed } from "./levels";
import { unknownParameter } from "./names";
import type { HypothesisOptions } from "./options";

export type Names = Pick<Equations, "parameters" | "fixed">;

/** Expressions in the parameters alone. `option` is where they were written. */
function compileFunctions(written: Expression[], { parameters, fixed }: Names, option: string): Functions {
  const level = (by: Expression): string => (by.kind === "text" ? by.value : by.kind === "name" ? by.name : print(by));
  const expressions = written.map((expression) =>
    replaceIndexed(expression, (name, by) => ({ kind: "name", name: `${name}[${level(by)}]` })),
  );
  const [unknown] = parameterNames(expressions, [...parameters, ...fixed.map(([name]) => name)]);
  if (unknown !== undefined) throw unknownParameter(unknown, option, parameters);
  const reader = new ParametricReader(parameters, { fixed: new Map(fixed) });
  const { graph } = reader;
  const outputs = expressions.map((expression) => reader.read(expression));
  const slopes = outputs.flatMap((output) =>
    parameters.map((_, j) => differentiate(graph, output, graph.parameter(j))),
  );
  const constants = reader.inputs.map((input) => Float64Array.of(evaluateConstant(input)));
  const program = new BlockProgram(graph, [...outputs, ...slopes], 1);
  return (theta) => {
    program.setParameters(theta);
    const results = program.run(constants, 0, 1);
    const all = new Float64Array(results.length);
    for (let k = 0; k < all.length; k++) all[k] = results[k][0];
    return {
      values: all.subarray(0, outputs.length),
      jacobian: matrix(outputs.length, parameters.length, all.subarray(outputs.length)),
    };
  };
}

/** Equations `left = right`, each as left − right. A comparison is refused, since it would be read as 0 or 1. */
export function parseRestrictions(source: string, option: string): Expression[] {
  return parseStatements(source).map(({ left, right }) => {
    if (left) return { kind: "binary", operator: "-", left, right };
    if (right.kind === "binary" && right.operator === "==") return { ...right, operator: "-" };
    throw new InputError(
      "bad-option",
      `In the option ${option}, ${print(right)} is not an equation. Write it like a * b = 1; join several by ;.`,
      option,
    );
  });
}

export function readConstraints(source: string | undefined, names: Names): Functions | undefined {
  return source === undefined
    ? undefined
    : compileFunctions(parseRestrictions(source, "constraints"), names, "constraints");
}

/**
 * The hypothesis as restrictions on the parameters alone. Auxiliary unknowns, as in θ = g(ρ), are solved for from as
 * many of the equations, chosen at `near`.
 */
export function readHypothesis(
  { hypothesis, auxiliary = {} }: HypothesisOptions,
  names: Names,
  near: Float64Array,
): Functions | undefined {
  const extra = Object.keys(auxiliary);
  const refuse = (problem: string): InputError => new InputError("bad-hypothesis", problem, "auxiliary");
  if (hypothesis === undefined && extra.length > 0) throw refuse("The option auxiliary needs a hypothesis.");
  if (hypothesis === undefined) return undefined;
  if (extra.some((name) => names.parameters.includes(name)))
    throw refuse("An auxiliary unknown must not be a parameter of the model.");
  const all = compileFunctions(
    parseRestrictions(hypothesis, "hypothesis"),
    { ...names, parameters: [...names.parameters, ...extra] },
    "hypothesis",
  );
  if (extra.length === 0) return all;

  const own = [...near.keys()];
  const unknowns = extra.map((_, k) => near.length + k);
  const begun = Float64Array.of(...near, ...Object.values(auxiliary));
  const { jacobian } = all(begun);
  const rank = choosePivots(
    takeColumns(jacobian, unknowns),
    unknowns.map(() => 1),
  );
  const solving = [...rank.keys()].filter((i) => rank[i] >= 0);
  const remaining = complementOf(solving, jacobian.rows);
  if (solving.length < extra.length)
    throw refuse("The hypothesis does not determine its auxiliary unknowns at their starts.");
  if (remaining.length === 0)
    throw refuse("The hypothesis restricts nothing: it has as many auxiliary unknowns as equations.");
  const part =
    (rows: number[]): Functions =>
    (theta) => {
      const at = all(theta);
      return { values: take(at.values, rows), jacobian: takeRows(at.jacobian, rows) };
    };
  return (theta) => {
    const found = satisfy(
      part(solving),
      begun.map((value, j) => theta[j] ?? value),
      unknowns,
    );
    const at = part(remaining)(found?.theta ?? begun.map(() => NaN));
    return {
      values: at.values,
      jacobian: found ? multiply(at.jacobian, tangentBasis(found.jacobian, unknowns)) : takeColumns(at.jacobian, own),
    };
  };
}

export interface Quantity {
  name: string;
  at: Functions;
}

/** `name = expression`, or an expression that is its own name. */
export function readDerived(source: string | undefined, names: Names): Quantity[] {
  return (source === undefined ? [] : parseStatements(source)).map(({ left, right }) => {
    if (left && (left.kind !== "name" || names.parameters.includes(left.name)))
      throw new InputError("bad-option", `In the option derived, ${print(left)} must be a new name.`, "derived");
    return { name: left?.name ?? print(right), at: compileFunctions([right], names, "derived") };
  });
}

export function readRegion(written: string[], names: Names, known: Quantity[]): Quantity[] {
  return written.map(
    (name) =>
      known.find((quantity) => quantity.name === name) ?? {
        name,
        at: compileFunctions([parseExpression(name)], names, "region"),
      },
  );
}
