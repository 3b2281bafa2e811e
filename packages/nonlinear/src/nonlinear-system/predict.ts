import { InputError, namesIn, type Table } from "@estimand/formula";
import { predictEachRow, predictionFrame, type PredictionOf } from "@estimand/registry";
import { sidesOf, type Equations } from "../engine/model/equations";
import { openMean } from "../engine/regression/mean";
import { fittedMeans, type Estimates } from "../engine/regression/predict";
import type { SystemOutputs } from "./outputs";

export interface SystemModel extends Equations, Estimates {
  errorCovariance: number[][];
}

/** Whether each equation's left side is data alone. */
export function hasResponse(model: Equations): boolean[] {
  return sidesOf(model).map(
    ({ left }) => namesIn(left).length > 0 && !namesIn(left).some((name) => model.parameters.includes(name)),
  );
}

/** Each equation is known by its response, where that is its own. */
export function equationLabels(model: Equations): string[] {
  const lefts = model.equations.map(({ left }) => left);
  return hasResponse(model).map((isPlain, m) =>
    isPlain && lefts.indexOf(lefts[m]) === lefts.lastIndexOf(lefts[m]) ? lefts[m] : `equation ${m + 1}`,
  );
}

/** The right side of each equation that has a response, at the columns as given. */
export function predictSystem(
  model: SystemModel,
  table: Table | undefined,
  level: number,
): PredictionOf<SystemOutputs>[] {
  const isPlain = hasResponse(model);
  const labels = equationLabels(model).filter((_, m) => isPlain[m]);
  if (labels.length === 0) throw new InputError("no-predict", "No equation of this system has a response to predict.");
  const rightSides = openMean({ ...model, equations: model.equations.filter((_, m) => isPlain[m]) }, undefined, false);
  const frame = predictionFrame(table, rightSides.variables);
  const means = fittedMeans(rightSides.bind(frame), model, level);
  return predictEachRow<SystemOutputs["prediction"]>(frame, (i) =>
    means.map((meanAt, m) => ({ equation: labels[m], ...meanAt(i) })),
  );
}
