// From the formula and options to the series, its inputs and the kind of mean.
import { columnOf, crossProduct, fromColumns, independentColumns } from "@estimand/core-linalg";
import {
  applyDesign,
  buildDesign,
  childrenOf,
  findColumn,
  InputError,
  isCall,
  listedVariables,
  listSome,
  namesIn,
  parameterNames,
  parseExpression,
  parseFormula,
  print,
  recipeVariables,
  termVariables,
  type DesignRecipe,
  type Expression,
  type Frame,
  type Table,
} from "@estimand/formula";
import { centred } from "@estimand/probability";
import type { FitContext } from "@estimand/registry";
import { expectLength, expectVaries, isConstant, readSeries, type Clock } from "../engine/series/read";
import { formulaMean, functionMean, type CustomMean } from "./custom-mean";
import { expectCoherentOptions, givenLags, LIKE, type WhittleOptions } from "./options";

/** How to read the series and its inputs from rows. Plain data. */
export interface Reading {
  response: string;
  recipe: DesignRecipe;
  /** The design's columns that are not aliased. */
  kept: number[];
  /** The parts of a mean formula that are in other columns. */
  meanInputs: string[];
  offsets: string[];
}

export interface Inputs {
  inputs: Float64Array[];
  offset?: Float64Array;
}

export function mapInputs({ inputs, offset }: Inputs, change: (column: Float64Array) => Float64Array): Inputs {
  return { inputs: inputs.map(change), offset: offset && change(offset) };
}

export interface Specification extends Inputs {
  frame: Frame;
  clock: Clock;
  reading: Reading;
  y: Float64Array;
  intercept: boolean;
  inputNames: string[];
  custom?: CustomMean;
}

export function inputVariables({ recipe, meanInputs, offsets }: Reading): Expression[] {
  return [...recipeVariables(recipe), ...[...meanInputs, ...offsets].map((source) => parseExpression(source))];
}

export function readInputs(frame: Frame, { recipe, kept, meanInputs, offsets }: Reading): Inputs {
  const { x } = applyDesign(frame, recipe);
  return {
    inputs: [...kept.map((j) => columnOf(x, j)), ...meanInputs.map((source) => frame.numbers(parseExpression(source)))],
    offset: frame.total(offsets.map((source) => parseExpression(source))),
  };
}

function readCustomMean(table: Table, response: Expression, options: WhittleOptions): CustomMean | undefined {
  const { mean, start = {} } = options;
  if (mean === undefined) return undefined;
  const names = typeof mean === "string" ? parameterNames([parseExpression(mean)], table.names) : Object.keys(start);
  const unknown = Object.keys(start).find((name) => !names.includes(name));
  if (names.length === 0 || unknown !== undefined) {
    const problem = unknown === undefined ? "The mean has no parameter" : `The mean has no parameter ${unknown}`;
    const remedy =
      names.length > 0 ? `Its parameters are ${listSome(names)}` : "Name them in the mean, or for a function in start";
    throw new InputError("bad-option", `${problem}. ${remedy}.`, "start");
  }
  if (typeof mean === "string") return formulaMean(mean, response, names);
  const lags = givenLags(options) ?? [1];
  return { names, lags, mean: functionMean(mean, lags), inputs: [] };
}

/** Inputs that add nothing to the intercept and those before them are left out, with a warning. */
function keepIndependent(columns: Float64Array[], names: string[], intercept: boolean, context: FitContext): number[] {
  if (columns.length === 0) return [];
  const deviationsOf = (column: Float64Array): Float64Array =>
    isConstant(column) ? column.map(() => 0) : centred(column);
  const kept = independentColumns(crossProduct(fromColumns(intercept ? columns.map(deviationsOf) : columns)));
  const aliased = names.filter((_, j) => !kept.includes(j));
  const message = `Left out as constant, duplicated or determined by the other inputs: ${listSome(aliased)}.`;
  if (aliased.length > 0) context.warn("collinear", message);
  return kept;
}

function usesPresentValue(node: Expression, column: number, table: Table): boolean {
  if (node.kind === "name") return findColumn(table, node.name) === column;
  return !isCall(node, "lag") && childrenOf(node).some((child) => usesPresentValue(child, column, table));
}

/** A series explained by its own present value would give a close fit that means nothing. */
function expectOnlyPast(response: Expression, inputs: Expression[], table: Table): void {
  const columns = namesIn(response)
    .map((name) => findColumn(table, name))
    .filter((column) => column >= 0);
  const circular = columns.length === 1 && inputs.find((input) => usesPresentValue(input, columns[0], table));
  if (circular)
    throw new InputError(
      "bad-formula",
      `${print(circular)} uses the present value of the series that it should explain. Use its past, with lag().`,
    );
}

export function readWhittle(table: Table, options: WhittleOptions, context: FitContext): Specification {
  expectCoherentOptions(options);
  const reserved = options.time === undefined ? [] : [options.time];
  const parsed = parseFormula(options.formula, table, { like: LIKE, specials: ["offset"], reserved });
  const response = parsed.response ?? listedVariables(parsed, LIKE, 1)[0];
  const formula = parsed.response ? parsed : { ...parsed, terms: [] };
  const custom = readCustomMean(table, response, options);
  if (typeof options.mean === "string" && formula.terms.length > 0)
    throw new InputError("bad-formula", "With a mean formula, write the inputs inside it and give the series as ~ y.");
  const isArma = !custom && options.model === "ar" && formula.terms.length + formula.offset.length === 0;
  if (options.method === "classical" && !isArma)
    throw new InputError("bad-option", "The classical method fits only a linear model with no inputs.", "method");

  const meanInputs = custom?.inputs ?? [];
  expectOnlyPast(response, [...termVariables(formula), ...meanInputs], table);
  const variables = [response, ...termVariables(formula), ...meanInputs, ...formula.offset];
  const { frame, clock } = readSeries(table, variables, options, context);
  const y = frame.numbers(response);
  expectLength(y.length, 10, "any fit");
  expectVaries(y, print(response));
  const { x, names, recipe } = buildDesign(frame, formula, formula.intercept ? { intercept: "absorbed" } : {});
  const columns = names.map((_, j) => columnOf(x, j));
  const kept = custom ? [...names.keys()] : keepIndependent(columns, names, formula.intercept, context);
  const [printedInputs, offsets] = [meanInputs, formula.offset].map((parts) => parts.map((part) => print(part)));
  const reading = { response: print(response), recipe, kept, meanInputs: printedInputs, offsets };
  const inputNames = kept.map((j) => names[j]);
  return { frame, clock, reading, y, intercept: formula.intercept, inputNames, custom, ...readInputs(frame, reading) };
}
