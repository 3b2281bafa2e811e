import { fromRows } from "@estimand/core-linalg";
import { Frame, parseExpression, recipeVariables, type Table } from "@estimand/formula";
import { codeRows, type Coding } from "@estimand/modelling";
import { mean, normalCritical } from "@estimand/probability";
import { predictEachRow, predictionFrame, type PredictionOf, type Score } from "@estimand/registry";
import { normalScores } from "../engine/regression/predict";
import type { Link } from "./link";
import type { PiecewiseOutputs } from "./outputs";
import { placeRows } from "./regions";

export interface PiecewiseModel extends Coding {
  response: string;
  /** `direction` is on the standardised columns, and `sigma` is the spread of a new row about the link. */
  regions: { direction: number[]; link: Link; sigma: number }[];
  /** New rows take the label of their nearest anchors, after projection on `basis`. */
  basis: number[][];
  anchors: number[][];
  anchorLabels: number[];
  neighbours: number;
}

function place(model: PiecewiseModel, frame: Frame): ReturnType<typeof placeRows> {
  const placer = { ...model, basis: fromRows(model.basis), anchors: fromRows(model.anchors) };
  return placeRows(placer, codeRows(frame, model), model.neighbours);
}

export function predictPiecewise(
  model: PiecewiseModel,
  table: Table | undefined,
  level: number,
): PredictionOf<PiecewiseOutputs>[] {
  const frame = predictionFrame(table, recipeVariables(model.recipe));
  const { labels, index, fit } = place(model, frame);
  const critical = normalCritical(level);
  return predictEachRow<PiecewiseOutputs["prediction"]>(frame, (i) => {
    const { link, sigma } = model.regions[labels[i]];
    const margin = 1e-9 * (link.to - link.from);
    return {
      region: labels[i] + 1,
      index: index[i],
      fit: fit[i],
      predictionLower: fit[i] - critical * sigma,
      predictionUpper: fit[i] + critical * sigma,
      extrapolated: index[i] < link.from - margin || index[i] > link.to + margin,
      estimate: fit[i],
    };
  });
}

export function scorePiecewise(model: PiecewiseModel, table: Table, level: number): Score {
  const response = parseExpression(model.response);
  const frame = new Frame(table, [response, ...recipeVariables(model.recipe)]);
  const { labels, fit } = place(model, frame);
  const errors = frame.numbers(response).map((y, i) => y - fit[i]);
  const sigmas = errors.map((_, i) => model.regions[labels[i]].sigma);
  const mse = mean(errors.map((error) => error * error));
  const statistics = { mse, rmse: Math.sqrt(mse), ...normalScores(errors, sigmas, normalCritical(level)) };
  return { n: frame.n, dropped: frame.dropped, statistics };
}
