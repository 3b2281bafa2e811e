import { dot } from "@estimand/core-linalg";
import {
  InputError,
  listedVariables,
  parseExpression,
  parseFormula,
  print,
  type Expression,
  type Frame,
  type Table,
} from "@estimand/formula";
import type { SquaresOptions } from "@estimand/optim";
import type { FitContext } from "@estimand/registry";
import {
  compileEquations,
  compileMeans,
  parseEquations,
  readEquations,
  sidesOf,
  type Equations,
  type Sides,
} from "../model/equations";
import { functionResiduals } from "../model/function-residuals";
import { expectSeenLevels } from "../model/levels";
import { expectKnownParameters } from "../model/names";
import type { ParameterOptions } from "../model/options";
import { frameResiduals, scaledRows, type Residuals } from "../model/residuals";
import { readStart } from "../model/setup";
import type { SquaresProblem, Start } from "../solve/solve";

export const LIKE = "y ~ a * (1 - exp(-b * x))";

/** The mean of one row, from the parameters and that row's columns, both by name. */
export type MeanFunction = (parameters: Record<string, number>, row: Record<string, number>) => number;

/** One equation. With `columns`, its mean is a JavaScript function of them. */
export interface MeanModel extends Equations {
  columns?: string[];
}

export function parseOneEquation(source: string): Sides {
  const [sides, ...others] = parseEquations(source, LIKE);
  if (others.length === 0) return sides;
  throw new InputError("bad-formula", "The formula has several equations: fit them with nonlinear-system.");
}

export function readMean(
  table: Table,
  options: ParameterOptions & { formula: string; mean?: MeanFunction; subset?: string },
  context: FitContext,
): MeanModel {
  const sides = parseOneEquation(options.formula);
  if (!options.mean) return readEquations([sides], table, options, context);
  const like = "y ~ x1 + x2";
  const columns = listedVariables(parseFormula(options.formula, table, { like }), like, 1, Infinity);
  const parameters = Object.keys(options.start ?? {}).filter((name) => !Object.hasOwn(options.fixed ?? {}, name));
  if (parameters.length === 0)
    throw new InputError(
      "no-parameters",
      "A mean function needs the option start, which names its parameters.",
      "start",
    );
  for (const option of ["lower", "upper"] as const) expectKnownParameters(option, options[option], parameters);
  return {
    equations: [{ left: print(sides.left), right: print(sides.right) }],
    parameters,
    fixed: Object.entries(options.fixed ?? {}),
    groupings: [],
    columns: columns.map((column) => print(column)),
  };
}

export interface Mean {
  /** What a row must have. */
  variables: Expression[];
  /** In those rows: the mean less the response, or without one the mean itself. */
  bind(frame: Frame): Residuals;
}

export function openMean(model: MeanModel, f: MeanFunction | undefined, withResponse: boolean): Mean {
  if (!model.columns) {
    const compiled = withResponse ? compileEquations(model) : compileMeans(model);
    const bind = (frame: Frame): Residuals => {
      expectSeenLevels(frame, model.groupings);
      return frameResiduals(compiled, frame);
    };
    return { variables: compiled.reader.inputs, bind };
  }
  if (!f)
    throw new InputError(
      "no-function",
      "This fit's mean is a JavaScript function, which cannot be saved. Pass it to predict as the option mean.",
      "mean",
    );
  const columns = model.columns.map(parseExpression);
  const [{ left }] = sidesOf(model);
  const bind = (frame: Frame): Residuals => {
    const inputs = columns.map((column) => frame.numbers(column));
    const y = withResponse ? frame.numbers(left) : new Float64Array(frame.n);
    const keys = columns.map((column) => (column.kind === "name" ? column.name : print(column)));
    const records = Array.from(y, (_, i) => Object.fromEntries(keys.map((key, j) => [key, inputs[j][i]])));
    const residuals = (theta: Float64Array, rows: Int32Array): Float64Array[] => {
      const named = Object.fromEntries([...model.fixed, ...model.parameters.map((name, j) => [name, theta[j]])]);
      return [Float64Array.from(rows, (i) => f(named, records[i]) - y[i])];
    };
    return functionResiduals(residuals, { n: frame.n, equations: 1, parameters: model.parameters.length }, inputs);
  };
  return { variables: withResponse ? [...columns, left] : columns, bind };
}

export function lengthOf(values: Float64Array, weights?: Float64Array): number {
  return Math.sqrt(dot(values, weights ? values.map((value, i) => value * weights[i]) : values));
}

/** A mean in some rows, as a weighted least-squares problem. */
export interface Regression {
  model: MeanModel;
  frame: Frame;
  y: Float64Array;
  /** The residuals before weighting. */
  raw: Residuals;
  problem: SquaresProblem;
  start: Start;
}

export function readRegression(
  { model, mean, frame }: { model: MeanModel; mean: Mean; frame: Frame },
  options: ParameterOptions & Pick<SquaresOptions, "maxIterations" | "method">,
  context: FitContext,
): Regression {
  const { maxIterations, method } = options;
  const y = frame.numbers(sidesOf(model)[0].left);
  const { start, bounds } = readStart(model.parameters, options, frame, context);
  const settings = { ...bounds, maxIterations, method, magnitude: lengthOf(y, frame.weights) };
  const raw = mean.bind(frame);
  const residuals = frame.weights ? scaledRows(raw, frame.weights.map(Math.sqrt)) : raw;
  return { model, frame, y, raw, problem: { residuals, names: model.parameters, options: settings }, start };
}

/** Whether a sum of squares is no more than the rounding error of the response. */
export function isExactFit(squares: number, { magnitude = 0 }: SquaresOptions): boolean {
  return Math.sqrt(squares) <= 1e-14 * magnitude;
}
