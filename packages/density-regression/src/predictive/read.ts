// From a table to the standardised inputs and the responses of a regression.
import {
  columnOf,
  extent,
  fromColumns,
  indicesWhere,
  matrix,
  standardiseColumns,
  take,
  takeColumns,
  tally,
  toArray,
  type Matrix,
} from "@estimand/core-linalg";
import {
  applyDesign,
  buildDesign,
  isCall,
  listSome,
  parseExpression,
  print,
  recipeVariables,
  type DesignRecipe,
  type Expression,
  type Formula,
  type Frame,
  type Table,
} from "@estimand/formula";
import { InputError, predictionFrame, type FitContext } from "@estimand/registry";

const FEWEST_ROWS = 10;
const MOST_RESPONSES = 10;
/** In standard deviations. Far enough beyond this, a network's float32 arithmetic overflows. */
const FARTHEST = 1e6;

/** How new rows become a model's inputs. */
export interface InputCoding {
  recipe: DesignRecipe;
  /** The design's columns that are used, with their names, means and standard deviations. */
  kept: number[];
  names: string[];
  center: number[];
  scale: number[];
}

export function expectEnoughRows(frame: Frame): void {
  if (frame.n < FEWEST_ROWS)
    throw new InputError("too-few-rows", `The fit needs at least ${FEWEST_ROWS} complete rows, and has ${frame.n}.`);
}

/** Standardised covariates. A constant one is left out, with a warning. */
export function readInputs(frame: Frame, formula: Formula, context: FitContext): { x: Matrix; inputs: InputCoding } {
  const { x, names, recipe } = buildDesign(frame, formula, { intercept: "absorbed" });
  const { center, scale } = standardiseColumns(x);
  const kept = toArray(indicesWhere(x.cols, (j) => columnOf(x, j).some((value) => value !== 0)));
  const constant = names.filter((_, j) => !kept.includes(j));
  if (constant.length > 0)
    context.warn("constant-covariate", `Left out, as constant in the rows used: ${listSome(constant)}.`);
  const inputs = {
    recipe,
    kept,
    names: kept.map((j) => names[j]),
    center: toArray(take(center, kept)),
    scale: toArray(take(scale, kept)),
  };
  return { x: takeColumns(x, kept), inputs };
}

export function codeInputs(frame: Frame, { recipe, kept, names, center, scale }: InputCoding): Matrix {
  const x = takeColumns(applyDesign(frame, recipe).x, kept);
  for (let at = 0; at < x.data.length; at++) x.data[at] = (x.data[at] - center[at % x.cols]) / scale[at % x.cols];
  const far = x.data.findIndex((value) => Math.abs(value) > FARTHEST);
  if (far >= 0) {
    const problem = `In ${frame.place(Math.floor(far / x.cols))}, ${names[far % x.cols]} is over a million standard deviations from the fit's data.`;
    throw new InputError("out-of-range", `${problem} Check its units, and codes for missing values.`);
  }
  return x;
}

/** A network needs an input, so a model without covariates gets a column of zeros. */
export function withAnInput(x: Matrix): Matrix {
  return x.cols > 0 ? x : matrix(x.rows, 1);
}

/** The new rows that have the inputs, and the other expressions too. */
export function newRows(table: Table | undefined, { recipe }: InputCoding, others: string[] = []): Frame {
  return predictionFrame(table, [...recipeVariables(recipe), ...others.map((text) => parseExpression(text))]);
}

export function responsesOf({ response }: Formula): Expression[] {
  const parts = isCall(response, "cbind") ? response.args : [response as Expression];
  if (
    parts.length < 1 ||
    parts.length > MOST_RESPONSES ||
    new Set(parts.map((part) => print(part))).size < parts.length
  )
    throw new InputError("bad-formula", `cbind() takes 1 to ${MOST_RESPONSES} different responses.`);
  return parts;
}

export function responseValues(frame: Frame, responses: string[]): Matrix {
  return fromColumns(responses.map((text) => frame.numbers(parseExpression(text))));
}

/** A continuous response. `remedy` ends the warning about a discrete or heavily tied one. */
export function readContinuous(frame: Frame, response: Expression, remedy: string, context: FitContext): Float64Array {
  const y = frame.numbers(response);
  const name = print(response);
  const { values, weights: counts } = tally(y);
  if (values.length < 2)
    throw new InputError("constant-response", `${name} is ${y[0]} in every row, so it has no density.`);
  const commonest = extent(counts)[1];
  const problem =
    values.length <= Math.min(20, y.length / 3)
      ? `${name} takes only ${values.length} distinct values`
      : commonest >= Math.max(5, 0.1 * y.length)
        ? `${name} is ${values[counts.indexOf(commonest)]} in ${commonest} of ${y.length} rows`
        : undefined;
  if (problem) {
    context.warn(
      "tied-response",
      `${problem}. A density can pile up on tied values, which makes log-likelihoods too high and intervals unreliable. ${remedy}`,
    );
  }
  return y;
}
