import { indexRange, matrix, multiply, takeColumns } from "@estimand/core-linalg";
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
import { choosePivots, complementOf, satisfy, someOf, tangentBasis, type Functions } from "../solve/restrictions";
import type { Equations } from "./equations";
import { replaceIndexed } from "./levels";
import { unknownParameter } from "./names";
import { badOption, type HypothesisOptions } from "./options";

export type Names = Pick<Equations, "parameters" | "fixed">;

/** The level that an index names, as `b` in `a[b]` or `a["b"]`. */
function levelOf(by: Expression): string {
  if (by.kind === "text") return by.value;
  return by.kind === "name" ? by.name : print(by);
}

/** Expressions in the parameters alone. `option` is where they were written. */
function compileFunctions(written: Expression[], { parameters, fixed }: Names, option: string): Functions {
  const expressions = written.map((expression) =>
    replaceIndexed(expression, (name, by) => ({ kind: "name", name: `${name}[${levelOf(by)}]` })),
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
    throw badOption(
      option,
      `In the option ${option}, ${print(right)} is not an equation. Write it like a * b = 1; join several by ;.`,
    );
  });
}

export function readConstraints(source: string | undefined, names: Names): Functions | undefined {
  if (source === undefined) return undefined;
  return compileFunctions(parseRestrictions(source, "constraints"), names, "constraints");
}

const badAuxiliary = (problem: string): InputError => new InputError("bad-hypothesis", problem, "auxiliary");

/** Solves for the unknowns after the first `count`, from as many of the equations, chosen at `start`. */
function eliminateAuxiliaries(all: Functions, start: Float64Array, count: number): Functions {
  const own = indexRange(count);
  const unknowns = [...start.keys()].slice(count);
  const { jacobian } = all(start);
  const pivots = choosePivots(takeColumns(jacobian, unknowns));
  const solving = [...pivots.keys()].filter((i) => pivots[i] >= 0);
  const remaining = complementOf(solving, jacobian.rows);
  if (solving.length < unknowns.length)
    throw badAuxiliary("The hypothesis does not determine its auxiliary unknowns at their starts.");
  if (remaining.length === 0)
    throw badAuxiliary("The hypothesis restricts nothing: it has as many auxiliary unknowns as equations.");
  return (theta) => {
    const from = start.map((value, j) => theta[j] ?? value);
    const found = satisfy(someOf(all, solving), from, unknowns);
    const at = someOf(all, remaining)(found?.theta ?? start.map(() => NaN));
    return {
      values: at.values,
      jacobian: found ? multiply(at.jacobian, tangentBasis(found.jacobian, unknowns)) : takeColumns(at.jacobian, own),
    };
  };
}

/** The hypothesis as restrictions on the parameters alone. Auxiliary unknowns, as in θ = g(ρ), are eliminated at `near`. */
export function readHypothesis(
  { hypothesis, auxiliary = {} }: HypothesisOptions,
  names: Names,
  near: Float64Array,
): Functions | undefined {
  const extra = Object.keys(auxiliary);
  if (hypothesis === undefined && extra.length > 0) throw badAuxiliary("The option auxiliary needs a hypothesis.");
  if (hypothesis === undefined) return undefined;
  if (extra.some((name) => names.parameters.includes(name)))
    throw badAuxiliary("An auxiliary unknown must not be a parameter of the model.");
  const parameters = [...names.parameters, ...extra];
  const all = compileFunctions(parseRestrictions(hypothesis, "hypothesis"), { ...names, parameters }, "hypothesis");
  if (extra.length === 0) return all;
  return eliminateAuxiliaries(all, Float64Array.of(...near, ...Object.values(auxiliary)), near.length);
}

export interface Quantity {
  name: string;
  at: Functions;
}

/** `name = expression`, or an expression that is its own name. */
export function readDerived(source: string | undefined, names: Names): Quantity[] {
  return (source === undefined ? [] : parseStatements(source)).map(({ left, right }) => {
    if (left && (left.kind !== "name" || names.parameters.includes(left.name)))
      throw badOption("derived", `In the option derived, ${print(left)} must be a new name.`);
    return { name: left?.name ?? print(right), at: compileFunctions([right], names, "derived") };
  });
}

export function readQuantity(name: string, names: Names, known: Quantity[]): Quantity {
  const named = known.find((quantity) => quantity.name === name);
  return named ?? { name, at: compileFunctions([parseExpression(name)], names, "region") };
}
