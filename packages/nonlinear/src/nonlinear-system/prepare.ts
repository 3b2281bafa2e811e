import { columnOf } from "@estimand/core-linalg";
import {
  BlockProgram,
  buildDesign,
  childrenOf,
  Frame,
  InputError,
  isCall,
  listSome,
  namesIn,
  parseExpression,
  parseFormula,
  print,
  variablesOf,
  type Expression,
  type Table,
} from "@estimand/formula";
import type { FitContext } from "@estimand/registry";
import {
  compileEquations,
  inputColumns,
  parseEquations,
  readEquations,
  sidesOf,
  type Equations,
} from "../model/equations";
import { expectEnoughRows } from "../model/setup";
import { orthonormalise } from "./moments";
import { LIKE, usesInstruments, type Method, type SystemOptions } from "./options";
import { hasResponse } from "./predict";
import type { Structure } from "./structure";

/** A system bound to its rows, as plain data. */
export interface Prepared {
  model: Equations;
  method: Method;
  /** Empty unless the system must be complete. */
  endogenous: string[];
  identities?: string;
  isImplicit: boolean;
  n: number;
  inputs: Float64Array[];
  instruments: Float64Array[];
}

export function compileStructure({
  model,
  endogenous,
  identities,
}: Pick<Prepared, "model" | "endogenous" | "identities">): Structure {
  const compiled = compileEquations(model, endogenous.map(parseExpression));
  const { reader } = compiled;
  const sides = identities === undefined ? [] : parseEquations(identities, "total = a + b");
  return {
    ...compiled,
    identities: sides.map(({ left, right }) => reader.graph.apply("-", reader.read(right), reader.read(left))),
  };
}

/** The names whose value in the same row the expression reads. */
function currentNames(expression: Expression): string[] {
  if (expression.kind === "name") return [expression.name];
  return isCall(expression, "lag") ? [] : childrenOf(expression).flatMap(currentNames);
}

function chooseMethod(options: SystemOptions): Method {
  const method = options.method ?? (options.instruments === undefined ? "sur" : "3sls");
  const refuse = (option: string, problem: string): InputError => new InputError("bad-option", problem, option);
  if (usesInstruments(method) && options.instruments === undefined)
    throw new InputError(
      "too-few-instruments",
      `The method ${method} needs instruments, like ~ z1 + z2.`,
      "instruments",
    );
  if (options.instruments !== undefined && !usesInstruments(method) && method !== "fiml")
    throw refuse("instruments", `The method ${method} uses no instruments: choose 2sls, 3sls or gmm.`);
  if (options.variance === "opg" && method !== "fiml") throw refuse("variance", "The opg variance is for fiml alone.");
  if (options.iterate && method !== "3sls" && method !== "gmm")
    throw refuse("iterate", "Only 3sls and gmm iterate; iterated sur is the method ml.");
  if (options.hypothesis === undefined && (options.truth || options.sequential || options.simulations > 0))
    throw refuse("hypothesis", "The options truth, simulations and sequential need a hypothesis.");
  if (method !== "fiml" && options.simulations === 0 && (options.identities !== undefined || options.endogenous))
    throw refuse("method", "Identities and endogenous variables are used only by fiml and by simulations.");
  return method;
}

function endogenousOf(model: Equations, options: SystemOptions): string[] {
  const sides = [
    ...sidesOf(model),
    ...(options.identities === undefined ? [] : parseEquations(options.identities, "total = a + b")),
  ];
  const isData = (name: string): boolean =>
    !model.parameters.includes(name) && !model.fixed.some(([held]) => held === name);
  const byDefault = sides.flatMap(({ left }) => {
    const columns = [...new Set(currentNames(left))].filter(isData);
    return columns.length === 1
      ? print({ kind: "name", name: columns[0] })
      : columns.length > 1 && namesIn(left).every(isData)
        ? print(left)
        : [];
  });
  const endogenous = [...new Set(options.endogenous?.map((name) => print(parseExpression(name))) ?? byDefault)];
  if (endogenous.length === sides.length) return endogenous;
  throw new InputError(
    "incomplete-system",
    `The system has ${sides.length} equations and identities but ${endogenous.length} endogenous variables (${listSome(endogenous)}); it needs as many of each. List them in the option endogenous.`,
    "endogenous",
  );
}

function checkStructure(
  { reader, identities }: Structure,
  count: number,
  frame: Frame,
  inputs: Float64Array[],
  context: FitContext,
): void {
  const determined = reader.inputs.slice(0, count).flatMap(currentNames);
  const tangled = reader.inputs
    .slice(count)
    .find((input) => currentNames(input).some((name) => determined.includes(name)));
  if (tangled)
    throw new InputError(
      "incomplete-system",
      `${print(tangled)} depends on an endogenous variable. List the columns themselves in the option endogenous.`,
      "endogenous",
    );
  if (reader.graph.reachedFrom(identities).some((id) => reader.graph.nodes[id].kind === "parameter"))
    throw new InputError("bad-option", "An identity must hold no parameter.", "identities");
  identities.forEach((identity, k) => {
    const parts = reader.graph.reachedFrom([identity]).filter((id) => reader.graph.nodes[id].kind === "input");
    const [gaps, ...values] = new BlockProgram(reader.graph, [identity, ...parts]).evaluate([], inputs, frame.n);
    const row = gaps.findIndex(
      (gap, i) => !(Math.abs(gap) <= 1e-3 * Math.max(...values.map((column) => Math.abs(column[i])))),
    );
    if (row >= 0)
      context.warn(
        "false-identity",
        `Identity ${k + 1} does not hold in the data: in ${frame.place(row)} its sides differ by ${Math.abs(gaps[row]).toPrecision(3)}.`,
      );
  });
}

function warnOfSimultaneity(model: Equations, isImplicit: boolean, context: FitContext): void {
  const sides = sidesOf(model);
  const regressors = sides.flatMap(({ right }) => currentNames(right));
  const shared = sides
    .flatMap(({ left }) => (currentNames(left).length === 1 ? currentNames(left) : []))
    .filter((name) => regressors.includes(name));
  if (shared.length === 0 && !isImplicit) return;
  const cause = isImplicit
    ? "An equation has no plain response"
    : `${listSome(shared)} is both a response and a regressor`;
  context.warn("endogenous", `${cause}, so this method is in general inconsistent. Give instruments, or use fiml.`);
}

export function prepareSystem(
  table: Table,
  options: SystemOptions,
  context: FitContext,
): { prepared: Prepared; structure: Structure; frame: Frame } {
  const method = chooseMethod(options);
  const model = readEquations(parseEquations(options.formula, LIKE), table, options, context, true);
  const isImplicit = hasResponse(model).includes(false);
  const endogenous = method === "fiml" || options.simulations > 0 ? endogenousOf(model, options) : [];
  const structure = compileStructure({ model, endogenous, identities: options.identities });
  const written = options.instruments?.trim().replace(/^(?!~)/, "~ ");
  const formula =
    written === undefined ? undefined : parseFormula(written, table, { like: "~ z1 + z2", response: false });
  const frame = new Frame(table, [...structure.reader.inputs, ...(formula ? variablesOf(formula) : [])], {
    subset: options.subset,
  });
  const inputs = inputColumns(structure, frame);
  if (endogenous.length > 0) checkStructure(structure, endogenous.length, frame, inputs, context);
  if (!usesInstruments(method) && method !== "fiml") warnOfSimultaneity(model, isImplicit, context);

  let instruments: Float64Array[] = [];
  if (formula) {
    const { x, names } = buildDesign(frame, formula);
    expectEnoughRows(frame.n, names.length, "instruments' coefficients");
    const { basis, kept } = orthonormalise(names.map((_, j) => columnOf(x, j)));
    const lost = names.filter((_, j) => !kept.includes(j));
    if (lost.length > 0)
      context.warn(
        "collinear",
        `The instruments ${listSome(lost)} are left out: constant, or collinear with those before them.`,
      );
    instruments = basis;
  } else if (method === "fiml")
    instruments = orthonormalise([new Float64Array(frame.n).fill(1), ...inputs.slice(endogenous.length)]).basis;
  return {
    prepared: {
      model,
      method,
      endogenous,
      identities: options.identities,
      isImplicit,
      n: frame.n,
      inputs,
      instruments,
    },
    structure,
    frame,
  };
}
