import { multiplyVector, take, toArray, addScaled, type Matrix } from "@estimand/core-linalg";
import { resampleCases } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import { NO_SPLIT, type Refit } from "../engine/hazard/inference";
import { redrawer } from "../engine/hazard/redraw";
import { windowFor, type Window } from "../engine/hazard/sample";
import { drawEventTime } from "../engine/hazard/terms";
import { hazardOfRow, withRows, type Regression } from "./likelihood";
import { informedWindow, searchRegression } from "./solve";

/** θ ↦ map θ + shift. */
export interface Affine {
  map: Matrix;
  shift: Float64Array;
}

export function applyAffine({ map, shift }: Affine, theta: ArrayLike<number>): Float64Array {
  return addScaled(multiplyVector(map, theta), 1, shift);
}

export interface Resampling {
  problem: Regression;
  asked?: Window;
  minEvents: number;
  toUnits: Affine;
  /** The model to draw times from; without it, cases are resampled. */
  model?: { theta: Float64Array; changePoint: number };
}

export const refitRegression = defineTask("bootstrap", ({ problem, asked, minEvents, toUnits, model }: Resampling) => {
  const redraw = redrawer(problem);
  const hazards = model && Array.from(problem.time, (_, i) => hazardOfRow(problem, model.theta, model.changePoint, i));
  return (_, random): Refit => {
    let drawn: Regression;
    if (hazards) {
      const sample = redraw((i) => drawEventTime(hazards[i], random), random);
      drawn = withRows(problem, sample, sample.order);
    } else {
      const rows = resampleCases(problem.time.length, random).sort();
      const status = Uint8Array.from(rows, (i) => problem.status[i]);
      drawn = withRows(problem, { time: take(problem.time, rows), status }, rows);
    }
    const window = informedWindow(drawn, windowFor(drawn.time, asked));
    if (!(window[0] <= window[1]) || !drawn.status.includes(1)) return NO_SPLIT;
    const { statistic, changePoint, fit } = searchRegression(drawn, window, minEvents);
    return fit ? { statistic, changePoint, estimates: toArray(applyAffine(toUnits, fit.x)) } : NO_SPLIT;
  };
});
