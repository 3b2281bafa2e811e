import { crossProduct, independentColumns, matrix, standardiseColumns, take, type Matrix } from "@estimand/core-linalg";
import {
  buildDesign,
  InputError,
  listSome,
  matchLevels,
  print,
  type Column,
  type DesignRecipe,
  type Expression,
  type Formula,
  type Frame,
} from "@estimand/formula";
import { readCases, standardiseRows } from "@estimand/modelling";
import type { GlmFit } from "@estimand/optim";
import { FitError, type FitContext } from "@estimand/registry";
import type { GlmFamily } from "./families";

/** What a fit keeps in order to code new rows. */
export interface RegressionModel {
  family: GlmFamily;
  response: string;
  /** Of a binomial response: the control and then the case; absent where they are 0 and 1. */
  levels?: string[];
  offsets: string[];
  recipe: DesignRecipe;
  terms: string[];
}

/** The map from a design's `columns` to the independent, standardised ones that solvers see. */
export interface Coding {
  columns: number;
  kept: number[];
  center: Float64Array;
  scale: Float64Array;
}

export interface Regression {
  x: Matrix;
  y: Float64Array;
  offset: Float64Array;
  coding: Coding;
  model: RegressionModel;
}

interface ResponseOptions<Family = string> {
  family: Family;
  case?: string | number | boolean;
}

export function readResponse(frame: Frame, response: Expression, family: string, levels?: string[]): Float64Array {
  const name = print(response);
  if (levels) return Float64Array.from(matchLevels(frame, frame.factor(response), levels, name));
  const y = frame.numbers(response);
  const expect = (holds: (value: number) => boolean, rule: string): void =>
    frame.expectEach(y, holds, "bad-response", `${name} must be ${rule} for the ${family} family`);
  if (family === "binomial") expect((value) => value === 0 || value === 1, "0 or 1");
  if (family === "poisson") expect((value) => value >= 0, "at least 0");
  if (family === "gamma" || family === "exponential") expect((value) => value > 0, "positive");
  if (family === "beta") expect((value) => value > 0 && value < 1, "strictly between 0 and 1");
  return y;
}

/** A numeric response that has both 0 and 1, or nothing else, is meant as that; a stray value is then named by its row. */
function isZeroOne(column: Column): boolean {
  if (column.kind !== "numeric") return false;
  const { values } = column;
  return (values.includes(0) && values.includes(1)) || values.every((value) => value === 0 || value === 1);
}

/** The control and the case of a binomial response. Zeros and ones need no levels, unless the case is given. */
export function eventLevels(
  frame: Frame,
  response: Expression,
  { family, case: given }: ResponseOptions,
  context: FitContext,
): string[] | undefined {
  if (family !== "binomial" || (given === undefined && isZeroOne(frame.column(response)))) return undefined;
  const { classes } = readCases(frame, response, given);
  context.note(`The event is ${classes.status} = ${classes.case}.`);
  return [classes.control, classes.case];
}

export function expectVariation(y: Float64Array, name: string): void {
  if (y.every((value) => value === y[0]))
    throw new InputError(
      "constant-response",
      `${name} is ${y[0]} in every row used, so the data show no uncertainty to measure.`,
    );
}

/** A solver's coefficients in the design's units; NaN for a column that was left out. */
export function decodeCoefficients(coded: ArrayLike<number>, { columns, kept, center, scale }: Coding): number[] {
  const coefficients = new Array<number>(columns).fill(NaN);
  let shift = 0;
  for (let k = 0; k < kept.length; k++) shift += center[k] * (coefficients[kept[k]] = coded[k] / scale[k]);
  coefficients[0] -= shift;
  return coefficients;
}

function chooseCoding(design: Matrix, intercept: boolean): Coding {
  const { center, scale } = standardiseColumns(matrix(design.rows, design.cols, design.data.slice()));
  if (intercept) center[0] = 0;
  else {
    center.forEach((value, j) => (scale[j] = Math.hypot(value, scale[j])));
    center.fill(0);
  }
  const kept = independentColumns(crossProduct(standardiseRows(design, { kept: [...center.keys()], center, scale })));
  return { columns: design.cols, kept, center: take(center, kept), scale: take(scale, kept) };
}

export function readRegression(
  frame: Frame,
  formula: Formula,
  options: ResponseOptions<GlmFamily>,
  context: FitContext,
): Regression {
  const { family } = options;
  const response = formula.response as Expression;
  const levels = eventLevels(frame, response, options, context);
  const y = readResponse(frame, response, family, levels);
  const { x, names, recipe } = buildDesign(frame, formula);
  const coding = chooseCoding(x, formula.intercept);
  if (coding.kept.length === 0) throw new InputError("bad-formula", "The formula has no coefficient to estimate.");
  if (frame.n <= coding.kept.length && !frame.weights)
    throw new InputError("too-few-rows", `${frame.n} rows are too few for ${names.length} coefficients.`);
  const lost = names.filter((_, j) => !coding.kept.includes(j));
  if (lost.length > 0)
    context.warn("collinear", `No coefficient for ${listSome(lost)}: constant, or collinear with the terms before it.`);
  const offsets = formula.offset.map((offset) => print(offset));
  return {
    x: standardiseRows(x, coding),
    y,
    offset: frame.total(formula.offset) ?? new Float64Array(frame.n),
    coding,
    model: { family, response: print(response), ...(levels && { levels }), offsets, recipe, terms: names },
  };
}

/** Refuses a fit with no finite optimum. `remedy` is for separation, and `failure` tells of any other cause. */
export function expectOptimum({ coding, model }: Regression, fit: GlmFit, remedy: string, failure: string): void {
  const terms = listSome(fit.diverging.map((k) => model.terms[coding.kept[k]]));
  if (fit.diverging.length > 0)
    throw new FitError("separation", `The data are separated, so there is no finite estimate of ${terms}. ${remedy}`);
  if (!fit.converged && model.family !== "normal")
    throw new FitError("not-converged", `${failure} Look for extreme values.`);
}
