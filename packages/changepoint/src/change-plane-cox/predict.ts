import { columnsOf, countAtMost, fromColumns, multiplyVector, type Matrix } from "@estimand/core-linalg";
import { applyDesign, recipeVariables, type Design, type DesignRecipe, type Table } from "@estimand/formula";
import { predictEachRow, predictionFrame } from "@estimand/registry";
import { distancesFrom, sideOf, SIDES, type Rule } from "../engine/plane/rule";
import type { PlaneCoxPrediction } from "./outputs";

export interface PlaneCoxModel {
  rule: Rule;
  /** Of the treatments, then of the adjusters. */
  recipes: DesignRecipe[];
  /** One for each column of `effectColumns`, on its own scale. */
  slopes: number[];
  /** The linear predictor that the baseline is for. */
  origin: number;
  baseline: { time: number[]; hazard: number[]; end: number };
}

/** The treatments, the side, their products and the adjusters. */
export function effectColumns([treatment, adjust]: Design[], sides: ArrayLike<number>): Matrix {
  const treatments = columnsOf(treatment.x);
  const products = treatments.map((z) => z.map((value, i) => value * sides[i]));
  return fromColumns([...treatments, sides, ...products, ...columnsOf(adjust.x)]);
}

export function predictPlaneCox(
  model: PlaneCoxModel,
  table: Table | undefined,
  times: number[] | undefined,
): Partial<PlaneCoxPrediction>[] {
  const { rule, recipes, baseline } = model;
  const frame = predictionFrame(table, [rule.recipe, ...recipes].flatMap(recipeVariables));
  const distances = distancesFrom(rule, frame);
  const designs = recipes.map((recipe) => applyDesign(frame, recipe));
  const predictors = multiplyVector(effectColumns(designs, distances.map(sideOf)), model.slopes);
  return predictEachRow<PlaneCoxPrediction>(frame, (i) => {
    const risk = Math.exp(predictors[i] - model.origin);
    const row = { side: SIDES[sideOf(distances[i])], distance: distances[i], risk };
    const hazardBy = (time: number): number =>
      time > baseline.end ? NaN : (baseline.hazard[countAtMost(baseline.time, time) - 1] ?? 0);
    return times?.map((time) => ({ ...row, time, survival: Math.exp(-risk * hazardBy(time)) })) ?? row;
  });
}
