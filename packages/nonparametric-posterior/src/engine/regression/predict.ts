import { dot, rowOf, sum } from "@estimand/core-linalg";
import { applyDesign, parseExpression, recipeVariables, type Expression, type Frame } from "@estimand/formula";
import { scoringFrame, weightsOf } from "@estimand/modelling";
import { logGamma, mean, sample, summariseDraws } from "@estimand/probability";
import {
  predictionFrame,
  presentCalibration,
  tabulatedDraws,
  type Result,
  type Score,
  type Table,
} from "@estimand/registry";
import { MEAN_OF } from "./families";
import { readResponse, type RegressionModel } from "./read";

type Fit = Pick<Result, "tables">;

function covariatesOf({ recipe, offsets }: RegressionModel): Expression[] {
  return [...recipeVariables(recipe), ...offsets.map(parseExpression)];
}

/** The posterior draws of the mean response in the frame's i-th row. */
function meanDraws(fit: Fit, model: RegressionModel, frame: Frame): (i: number) => Float64Array {
  const draws = tabulatedDraws(fit, model.terms);
  const { x } = applyDesign(frame, model.recipe);
  const offset = frame.total(model.offsets.map(parseExpression));
  const estimable = draws.map((draw) => draw.map((value) => (Number.isNaN(value) ? 0 : value)));
  const meanOf = MEAN_OF[model.family];
  return (i) => {
    const row = rowOf(x, i);
    return sample(draws.length, (b) => meanOf(dot(row, estimable[b]) + (offset?.[i] ?? 0)));
  };
}

/** The rows to predict for, and the posterior draws of each one's mean. */
export type RowMeans = [frame: Frame, meansAt: (i: number) => Float64Array];

export function regressionMeans(fit: Fit, model: RegressionModel, table: Table | undefined): RowMeans {
  const frame = predictionFrame(table, covariatesOf(model));
  return [frame, meanDraws(fit, model, frame)];
}

/** The posterior of a row's mean or quantile. */
export type MeanRow = { estimate: number; stdError: number; lower: number; upper: number };

export function summaryRow(draws: Float64Array, level: number): MeanRow {
  const { mean: estimate, sd: stdError, lower, upper } = summariseDraws(draws, level);
  return { estimate, stdError, lower, upper };
}

export function scoreRegression(
  fit: Fit & { options: { quantile?: number; weights?: string } },
  model: RegressionModel,
  table: Table,
): Score {
  const { quantile } = fit.options;
  const response = parseExpression(model.response);
  const frame = scoringFrame(table, [response, ...covariatesOf(model)], fit.options.weights);
  const weights = weightsOf(frame);
  const y = readResponse(frame, response, model.family, model.levels);
  const at = meanDraws(fit, model, frame);
  const fitted = y.map((_, i) => mean(at(i)));
  const counted = { n: frame.n, dropped: frame.dropped };
  if (model.family === "binomial") {
    const probabilities = Array.from(fitted, (p) => [1 - p, p]);
    return { ...counted, ...presentCalibration(probabilities, y, "held-out rows", weights) };
  }
  const average = (values: Float64Array): number => mean(values, frame.weights);
  const errors = y.map((value, i) => value - fitted[i]);
  if (quantile !== undefined) {
    const pinballLoss = average(errors.map((error) => error * (quantile - Number(error < 0))));
    const shareBelow = average(errors.map((error) => Number(error < 0)));
    return { ...counted, statistics: { pinballLoss, shareBelow } };
  }
  const weighted = errors.map((error, i) => weights[i] * error);
  const rmse = Math.sqrt(dot(errors, weighted) / sum(weights));
  if (model.family === "normal") return { ...counted, statistics: { rmse } };
  const logLiks = y.map((count, i) => {
    const constant = logGamma(count + 1);
    return Math.log(mean(at(i).map((rate) => Math.exp(count * Math.log(rate) - rate - constant))));
  });
  return { ...counted, statistics: { meanLogLik: average(logLiks), rmse } };
}
