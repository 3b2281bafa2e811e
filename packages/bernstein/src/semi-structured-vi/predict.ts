import { dot, rowOf } from "@estimand/core-linalg";
import {
  applyDesign,
  matchLevels,
  parseExpression,
  print,
  recipeVariables,
  type DesignRecipe,
  type Expression,
  type Frame,
  type Table,
} from "@estimand/formula";
import { scoringFrame } from "@estimand/modelling";
import { scaleInputs, type InputScaling } from "@estimand/neural";
import { logistic, mean, sample, summariseDraws } from "@estimand/probability";
import {
  predictEachRow,
  predictionFrame,
  presentCalibration,
  tabulatedDraws,
  type Result,
  type Score,
} from "@estimand/registry";
import { meanOutput, type Architecture } from "./network";
import type { RiskRow } from "./outputs";

export interface SemiStructuredModel {
  response: string;
  /** The control and then the case; absent where they are 0 and 1. */
  levels?: string[];
  linear: DesignRecipe;
  /** The intercept, the network's coefficient, and then those of the linear design's columns. */
  terms: string[];
  nonlinear: DesignRecipe;
  scaling: InputScaling;
  architecture: Architecture;
  networks: number[][];
  /** Taken off the networks' mean output. */
  level: number;
}

type Fit = Result<SemiStructuredModel, { level: number; weights?: string }>;

function readEvents(frame: Frame, response: Expression, levels?: string[]): Float64Array {
  if (levels) return Float64Array.from(matchLevels(frame, frame.factor(response), levels, print(response)));
  const y = frame.numbers(response);
  frame.expectEach(y, (value) => value === 0 || value === 1, "bad-response", `${print(response)} must be 0 or 1`);
  return y;
}

function covariatesOf({ linear, nonlinear }: SemiStructuredModel): Expression[] {
  return [linear, nonlinear].flatMap(recipeVariables);
}

function probabilityDraws(fit: Fit, frame: Frame): (i: number) => Float64Array {
  const { linear, nonlinear, scaling, architecture, networks, level, terms } = fit.model;
  const { x } = applyDesign(frame, linear);
  const outputs = meanOutput(architecture, networks, scaleInputs(applyDesign(frame, nonlinear).x, scaling));
  // A term that was not estimated adds nothing, but the network then counts in full.
  const draws = tabulatedDraws(fit, terms).map((draw) =>
    draw.map((value, j) => (Number.isNaN(value) ? Number(j === 1) : value)),
  );
  return (i) => {
    const row = [1, outputs[i] - level, ...rowOf(x, i)];
    return sample(draws.length, (b) => logistic(dot(row, draws[b])));
  };
}

export function predictRisk(fit: Fit, table: Table | undefined): Partial<RiskRow>[] {
  const frame = predictionFrame(table, covariatesOf(fit.model));
  const at = probabilityDraws(fit, frame);
  return predictEachRow<RiskRow>(frame, (i) => {
    const { mean: estimate, sd: stdError, lower, upper } = summariseDraws(at(i), fit.options.level);
    return { estimate, stdError, lower, upper };
  });
}

export function scoreRisk(fit: Fit, table: Table): Score {
  const response = parseExpression(fit.model.response);
  const frame = scoringFrame(table, [response, ...covariatesOf(fit.model)], fit.options.weights);
  const y = readEvents(frame, response, fit.model.levels);
  const at = probabilityDraws(fit, frame);
  const probabilities = Array.from(y, (_, i) => mean(at(i))).map((p) => [1 - p, p]);
  return { n: frame.n, dropped: frame.dropped, ...presentCalibration(probabilities, y, undefined, frame.weights) };
}
