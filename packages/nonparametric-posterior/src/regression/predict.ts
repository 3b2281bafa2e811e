import { dot, rowOf } from "@estimand/core-linalg";
import { applyDesign, Frame, parseExpression, recipeVariables, type Expression } from "@estimand/formula";
import { logGamma, logistic, mean, sample, summariseDraws } from "@estimand/probability";
import {
  predictEachRow,
  predictionFrame,
  presentCalibration,
  type Row,
  type Score,
  type Table,
} from "@estimand/registry";
import { readResponse, type GlmFamily, type RegressionModel } from "./design";

export const MEAN_OF: Readonly<Record<GlmFamily, (predictor: number) => number>> = {
  normal: (predictor) => predictor,
  binomial: logistic,
  poisson: Math.exp,
};

export function covariatesOf({ recipe, offsets }: RegressionModel): Expression[] {
  return [...recipeVariables(recipe), ...offsets.map(parseExpression)];
}

/** The posterior draws of the mean response in the frame's i-th row. */
export function meanDraws(model: RegressionModel, draws: Float64Array[], frame: Frame): (i: number) => Float64Array {
  const { x } = applyDesign(frame, model.recipe);
  const offset = frame.total(model.offsets.map(parseExpression));
  const estimable = draws.map((draw) => draw.map((value) => (Number.isNaN(value) ? 0 : value)));
  const meanOf = MEAN_OF[model.family];
  return (i) => {
    const row = rowOf(x, i);
    return sample(draws.length, (b) => meanOf(dot(row, estimable[b]) + (offset?.[i] ?? 0)));
  };
}

export function summaryRow(draws: Float64Array, level: number): Row {
  const { mean: estimate, sd: stdError, lower, upper } = summariseDraws(draws, level);
  return { estimate, stdError, lower, upper };
}

export function predictMeans(
  model: RegressionModel,
  draws: Float64Array[],
  table: Table | undefined,
  level: number,
): Row[] {
  const frame = predictionFrame(table, covariatesOf(model));
  const at = meanDraws(model, draws, frame);
  return predictEachRow(frame, (i) => summaryRow(at(i), level));
}

/** With `quantile`, the draws are of a quantile regression. */
export function scoreRegression(model: RegressionModel, draws: Float64Array[], table: Table, quantile?: number): Score {
  const response = parseExpression(model.response);
  const frame = new Frame(table, [response, ...covariatesOf(model)]);
  const y = readResponse(frame, response, model.family, model.levels);
  const at = meanDraws(model, draws, frame);
  const fitted = y.map((_, i) => mean(at(i)));
  const counted = { n: frame.n, dropped: frame.dropped };
  if (model.family === "binomial")
    return {
      ...counted,
      ...presentCalibration(
        Array.from(fitted, (p) => [1 - p, p]),
        y,
      ),
    };
  const errors = y.map((value, i) => value - fitted[i]);
  if (quantile !== undefined) {
    const pinballLoss = mean(errors.map((error) => error * (quantile - Number(error < 0))));
    return { ...counted, statistics: { pinballLoss, shareBelow: mean(errors.map((error) => Number(error < 0))) } };
  }
  const rmse = Math.sqrt(dot(errors, errors) / frame.n);
  if (model.family === "normal") return { ...counted, statistics: { rmse } };
  const logLiks = y.map((count, i) => {
    const constant = logGamma(count + 1);
    return Math.log(mean(at(i).map((rate) => Math.exp(count * Math.log(rate) - rate - constant))));
  });
  return { ...counted, statistics: { meanLogLik: mean(logLiks), rmse } };
}
