import { columnsOf } from "@estimand/core-linalg";
import { applyDesign, recipeVariables, type DesignRecipe, type Table } from "@estimand/formula";
import { predictEachRow, predictionFrame } from "@estimand/registry";
import type { HazardPrediction } from "../engine/hazard/outputs";
import { predictHazard, type TimeScale } from "../engine/hazard/predict";
import { hazardOfRow } from "./likelihood";
import { codedMatrix, type Layout } from "./read";

export interface RegressionModel extends TimeScale, Layout {
  recipes: DesignRecipe[];
  shape: number;
  /** The maximum likelihood fit, on the coded columns. */
  theta: number[];
  changePoint: number;
}

export function predictRegression(
  model: RegressionModel,
  table: Table | undefined,
  times?: number[],
): Partial<HazardPrediction>[] {
  const frame = predictionFrame(table, model.recipes.flatMap(recipeVariables));
  const raw = model.recipes.flatMap((recipe) => columnsOf(applyDesign(frame, recipe).x));
  const rows = { ...model, x: codedMatrix(model.codings, raw, frame.n) };
  return predictEachRow<HazardPrediction>(frame, (i) =>
    predictHazard({ ...model, hazard: hazardOfRow(rows, model.theta, model.changePoint, i) }, times),
  );
}
