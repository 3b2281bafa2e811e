// From the formula and options to the series, its inputs and the candidate orders.
import { addScaled, columnOf, crossProduct, fromColumns, independentColumns } from "@estimand/core-linalg";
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
import { expectLength, expectVaries, isConstant, readSeries, type TimeIndex } from "../engine/series/read";
import { formulaMean, functionMean, type CustomMean } from "./custom-mean";
import { listTerms, type Sample } from "./means";
import { rotated } from "./moving-average";
import { expectCoherentOptions, givenLags, LIKE, upTo, type WhittleOptions } from "./options";
import { regimeSize, type Search } from "./search";
import type { Plan, SearchSpace } from "./solve";

const DEFAULT_MAX_AR = 8;
const ROWS_PER_DEFAULT_LAG = 12;
const SPARE_ROWS = 5;
/** A start for parameters that have none. At 0, a product of two would have no slope in either. */
const DEFAULT_START = 0.1;

/** How to read the series and its inputs from rows. Plain data. */
export interface SeriesRecipe {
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

interface Series extends Inputs {
  frame: Frame;
  timeIndex: TimeIndex;
  reading: SeriesRecipe;
  y: Float64Array;
  intercept: boolean;
  inputNames: string[];
  custom?: CustomMean;
}

export interface Specification extends Series {
  /** How many rows serve only as lags, and the rows after them. */
  depth: number;
  sample: Sample;
  space: SearchSpace;
}

export function inputVariables({ recipe, meanInputs, offsets }: SeriesRecipe): Expression[] {
  return [...recipeVariables(recipe), ...[...meanInputs, ...offsets].map((source) => parseExpression(source))];
}

export function readInputs(frame: Frame, { recipe, kept, meanInputs, offsets }: SeriesRecipe): Inputs {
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

function readWithInputs(table: Table, options: WhittleOptions, context: FitContext): Series {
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
  const { frame, timeIndex } = readSeries(table, variables, options, context);
  const y = frame.numbers(response);
  expectLength(y.length, 10, "any fit");
  expectVaries(y, print(response));
  const { x, names, recipe } = buildDesign(frame, formula, formula.intercept ? { intercept: "absorbed" } : {});
  const columns = names.map((_, j) => columnOf(x, j));
  const kept = custom ? [...names.keys()] : keepIndependent(columns, names, formula.intercept, context);
  const [printedInputs, offsets] = [meanInputs, formula.offset].map((parts) => parts.map((part) => print(part)));
  const reading = { response: print(response), recipe, kept, meanInputs: printedInputs, offsets };
  const inputNames = kept.map((j) => names[j]);
  return {
    frame,
    timeIndex,
    reading,
    y,
    intercept: formula.intercept,
    inputNames,
    custom,
    ...readInputs(frame, reading),
  };
}

/** The rows after the first `depth`, which serve only as lags. */
function sampleAfter({ y, inputs, offset }: Series, depth: number): Sample {
  const target = offset ? addScaled(y.slice(), -1, offset) : y;
  return {
    n: y.length - depth,
    target: target.subarray(depth),
    lag: (k) => y.subarray(depth - k, y.length - k),
    inputs: inputs.map((input) => input.subarray(depth)),
  };
}

/** Wrapping the lags round makes the residuals' periodogram that of the series times |a(λ)|²: the classical criterion. */
function wrappedSample({ y }: Series): Sample {
  return { n: y.length, target: y, lag: (k) => rotated(y, k), inputs: [] };
}

/** The delays at which a given threshold leaves rows enough on both sides. */
function usableDelays(sample: Sample, { terms, delays, threshold }: Search): number[] {
  if (threshold === undefined) return delays;
  const counts = delays.map((delay) =>
    sample.lag(delay).reduce((count, value) => count + Number(value <= threshold), 0),
  );
  const usable = delays.filter((_, k) => Math.min(counts[k], sample.n - counts[k]) > regimeSize(terms));
  if (usable.length > 0) return usable;
  throw new InputError(
    "empty-regime",
    `The threshold ${threshold} leaves ${counts[0]} rows below and ${sample.n - counts[0]} above, but a regime needs more than ${regimeSize(terms)}.`,
    "threshold",
  );
}

function listPlans({ y, custom, intercept, inputNames }: Series, options: WhittleOptions): Plan[] {
  const { model, highLags, switchInputs, threshold, smoothness, trim } = options;
  const sides = model === "ar" ? 1 : 2;
  const maxAr =
    options.maxAr ?? Math.max(1, Math.min(DEFAULT_MAX_AR, Math.floor(y.length / (sides * ROWS_PER_DEFAULT_LAG))));
  const fixedLags = custom?.lags ?? givenLags(options);
  const lagSets = fixedLags ? [fixedLags] : upTo(Math.min(sides - 1, maxAr), maxAr).map((order) => upTo(1, order));
  const orders = options.ma === undefined ? upTo(0, options.maxMa) : [options.ma];
  const layout = { model, intercept, inputCount: inputNames.length, switchInputs };
  const ofSwitch =
    Number(model !== "ar" && threshold === undefined) + Number(model === "lstar" && smoothness === undefined);
  return lagSets.flatMap((lags) => {
    const longest = Math.max(0, ...lags, ...(highLags ?? []));
    const delays = options.delay ? [options.delay] : upTo(1, options.maxDelay ?? Math.max(1, longest));
    const depth = model === "ar" ? longest : Math.max(longest, ...delays);
    const terms = custom ? [] : listTerms(layout, lags, highLags ?? lags);
    const meanCount = (custom?.names.length ?? terms.length) + ofSwitch;
    const shared = { lags, terms, delays, depth, threshold, smoothness, trim };
    return orders.map((order) => ({ ...shared, order, parameterCount: meanCount + order }));
  });
}

export function readWhittle(table: Table, options: WhittleOptions, context: FitContext): Specification {
  const series = readWithInputs(table, options, context);
  const { y, custom } = series;
  const { model } = options;
  const plans = listPlans(series, options);
  const depth = Math.max(...plans.map((plan) => plan.depth));
  const most = Math.max(...plans.map((plan) => plan.parameterCount));
  expectLength(y.length, depth + most + SPARE_ROWS, `a model of ${most} parameters that looks ${depth} steps back`);
  if (model !== "ar" && regimeSize(plans[0].terms) === 0)
    throw new InputError("bad-option", "With no intercept and no lags, nothing differs between the regimes.", "model");

  const sample = sampleAfter(series, depth);
  const start = new Map(Object.entries(options.start ?? {}));
  const space = {
    model,
    plans: model === "tar" ? plans.map((plan) => ({ ...plan, delays: usableDelays(sample, plan) })) : plans,
    sample: options.method === "classical" ? wrappedSample(series) : sample,
    length: y.length,
    custom: custom && { mean: custom.mean, start: custom.names.map((name) => start.get(name) ?? DEFAULT_START) },
  };
  return { ...series, depth, sample, space };
}
