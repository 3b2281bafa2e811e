// From a table to the standardised inputs and the responses of a regression.
import {
  columnOf,
  extent,
  indicesWhere,
  matrix,
  standardiseColumns,
  tally,
  toArray,
  type Matrix,
} from "@estimand/core-linalg";
import {
  buildDesign,
  isCall,
  listSome,
  parseExpression,
  print,
  recipeVariables,
  type Design,
  type Expression,
  type Formula,
  type Frame,
  type RowOptions,
  type Table,
} from "@estimand/formula";
import { check, codeNetworkRows, codingOf, readModel, type Coding, type Standardisation } from "@estimand/modelling";
import { InputError, keepCovariates, predictionFrame, type Covariates, type FitContext } from "@estimand/registry";
import { fitBaselines, type LinearModel } from "./baseline";
import type { Classes } from "./classes";

const FEWEST_ROWS = 10;
const MOST_RESPONSES = 10;

/** How new rows become a model's inputs. `names` are those of the kept columns. */
export interface InputCoding extends Coding {
  names: string[];
}

/** What every fit here keeps beside its own parameters. */
export interface RegressionModel {
  inputs: InputCoding;
  responses: string[];
  baselines: LinearModel[];
  /** Present for a response of classes. */
  classes?: Classes;
}

export type RegressionFit = { model: RegressionModel; options: { level: number } };

export interface RegressionData extends Omit<RegressionModel, "baselines"> {
  frame: Frame;
  /** The standardised covariates. */
  x: Matrix;
  /** A column for each response, or one of class numbers. */
  y: Matrix;
}

export type Responses = Pick<RegressionData, "y" | "classes">;

export function expectEnoughRows(frame: Frame): void {
  if (frame.n < FEWEST_ROWS)
    throw new InputError("too-few-rows", `The fit needs at least ${FEWEST_ROWS} complete rows, and has ${frame.n}.`);
}

export function inputCoding(design: Design, standardisation: Standardisation): InputCoding {
  const { recipe, kept, center, scale } = codingOf(design, standardisation);
  return { recipe, kept, names: kept.map((j) => design.names[j]), center, scale };
}

/** Standardises the design in place. A constant column is left out, with a warning. */
export function varyingCovariates({ x, names }: Design, context: FitContext): Covariates {
  const { center, scale } = standardiseColumns(x);
  const kept = toArray(indicesWhere(x.cols, (j) => columnOf(x, j).some((value) => value !== 0)));
  const constant = names.filter((_, j) => !kept.includes(j));
  if (constant.length > 0)
    context.warn("constant-covariate", `Left out, as constant in the rows used: ${listSome(constant)}.`);
  return keepCovariates({ x, center, scale, kept: [...names.keys()] }, kept);
}

/** Reads `responses ~ covariates`. `readResponses` codes the left side. */
export function readRegression(
  table: Table,
  options: RowOptions & { formula: string },
  like: string,
  readResponses: (frame: Frame, responses: Expression[]) => Responses,
  context: FitContext,
): RegressionData {
  const { formula, frame } = readModel(table, options, { like });
  expectEnoughRows(frame);
  const expressions = responsesOf(formula);
  const coded = readResponses(frame, expressions);
  const design = buildDesign(frame, formula, { intercept: "absorbed" });
  const covariates = varyingCovariates(design, context);
  const responses = expressions.map((response) => print(response));
  return { frame, responses, ...coded, x: covariates.x, inputs: inputCoding(design, covariates) };
}

export function regressionModel({ inputs, responses, classes, x, y }: RegressionData): RegressionModel {
  return { inputs, responses, baselines: classes ? [] : fitBaselines(x, y), ...(classes && { classes }) };
}

/** The standardised columns, with their means and standard deviations as a model keeps them. */
export function standardised({ rows, cols, data }: Matrix): { coded: Matrix; center: number[]; scale: number[] } {
  const coded = matrix(rows, cols, data.slice());
  const { center, scale } = standardiseColumns(coded);
  return { coded, center: toArray(center), scale: toArray(scale) };
}

/** A network needs an input, so a model without covariates gets a column of zeros. */
export function withAnInput(x: Matrix): Matrix {
  return x.cols > 0 ? x : matrix(x.rows, 1);
}

/** The new rows that have the inputs and the other expressions too, with those inputs. */
export function newRows(table: Table | undefined, inputs: InputCoding, others: string[]): { frame: Frame; x: Matrix } {
  const frame = predictionFrame(table, [...recipeVariables(inputs.recipe), ...others.map(parseExpression)]);
  return { frame, x: codeNetworkRows(frame, inputs) };
}

export function responsesOf({ response }: Formula): Expression[] {
  const parts = isCall(response, "cbind") ? response.args : [response as Expression];
  const distinct = new Set(parts.map((part) => print(part))).size;
  if (parts.length < 1 || parts.length > MOST_RESPONSES || distinct < parts.length)
    throw new InputError("bad-formula", `cbind() takes 1 to ${MOST_RESPONSES} different responses.`);
  return parts;
}

/** A continuous response. `remedy` ends the warning about a discrete or heavily tied one. */
export function readContinuous(frame: Frame, response: Expression, remedy: string, context: FitContext): Float64Array {
  const y = frame.numbers(response);
  const name = print(response);
  const { values, weights: counts } = tally(y);
  if (values.length < 2)
    throw new InputError("constant-response", `${name} is ${y[0]} in every row, so it has no density.`);
  const commonest = extent(counts)[1];
  const isDiscrete = values.length <= Math.min(20, y.length / 3);
  const problem = isDiscrete
    ? `${name} takes only ${values.length} distinct values`
    : `${name} is ${values[counts.indexOf(commonest)]} in ${commonest} of ${y.length} rows`;
  const isHeaped = commonest >= Math.max(5, 0.1 * y.length);
  check(context, `continuous values of ${name}`, !isDiscrete && !isHeaped, {
    code: "tied-response",
    message: `${problem}. A density can pile up on tied values, which makes log-likelihoods too high and intervals unreliable. ${remedy}`,
  });
  return y;
}
