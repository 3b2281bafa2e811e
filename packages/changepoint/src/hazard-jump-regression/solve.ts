import { argmax, argsort, countBelow, independentColumns, matrix, sum, toArray } from "@estimand/core-linalg";
import { drawnIndices } from "@estimand/registry";
import { noChangePoint, type Located } from "../engine/hazard/inference";
import type { Window } from "../engine/hazard/sample";
import { logEventTimes } from "../engine/hazard/shape";
import { splitsIn, type Splits } from "../engine/hazard/splits";
import type { Peak } from "../engine/search/profile-plot";
import { scoreProfile } from "./information";
import {
  applyAffine,
  fitWithoutChange,
  isBounded,
  maximise,
  splitLikelihood,
  type PoissonFit,
  type Regression,
} from "./likelihood";
import type { RegressionData } from "./read";

/** With more splits than this, only the promising ones are fitted. */
export const MOST_EXACT_SPLITS = 1000;
const SCREENED_SPLITS = 50;
const NEIGHBOURS = 25;

export interface RegressionJump extends Peak {
  splits: Splits;
  best: number;
  /** Undefined where no split is allowed. */
  fit?: PoissonFit;
  nullFit: PoissonFit;
}

/** The window must end while those at risk still inform every changing term; beyond, the likelihood can be unbounded. */
export function informedWindow({ time, x, steady }: Regression, [from, to]: Window): Window {
  const size = x.cols - steady;
  const gram = matrix(size, size);
  for (let i = time.length - 1; i > 0; i--) {
    const row = x.data.subarray(i * x.cols + steady, (i + 1) * x.cols);
    row.forEach((a, j) => row.forEach((b, k) => (gram.data[j * size + k] += a * b)));
    if (independentColumns(gram, 1e-9).length === size)
      return [from, to < time[i] ? to : (time[countBelow(time, time[i]) - 1] ?? 0)];
  }
  return [from, 0];
}

export function searchRegression(
  problem: Regression,
  window: Window,
  minEvents: number,
  mostExact: number = MOST_EXACT_SPLITS,
): RegressionJump {
  const splits = splitsIn(problem, window, true);
  const { at, rows } = splits;
  const nullFit = fitWithoutChange(problem);
  const likelihood = splitLikelihood(problem);
  const events = sum(problem.status);
  const cold = new Float64Array(problem.x.cols);
  cold.set(nullFit.x);
  const value = new Float64Array(at.length).fill(-Infinity);
  let start: Float64Array = cold;
  let fit: PoissonFit | undefined;
  const visit = (k: number): void => {
    if (value[k] !== -Infinity || Math.min(splits.events[k], events - splits.events[k]) < minEvents) return;
    const found = maximise((theta) => likelihood(theta, at[k], rows[k]), start);
    start = isBounded(found) ? found.x : cold;
    value[k] = Math.max(0, 2 * (found.at.value - nullFit.at.value));
    if (!fit || found.at.value > fit.at.value) fit = found;
  };

  if (at.length <= mostExact) at.forEach((_, k) => visit(k));
  else {
    const promising = argsort(scoreProfile(problem, nullFit.x, nullFit.at.information, splits)).slice(-SCREENED_SPLITS);
    [...drawnIndices(at.length, SCREENED_SPLITS), ...promising].sort((a, b) => a - b).forEach(visit);
    let centre = -1;
    while (centre !== argmax(value)) {
      centre = argmax(value);
      for (let k = Math.max(0, centre - NEIGHBOURS); k <= centre + NEIGHBOURS; k++) visit(k);
    }
  }
  const best = argmax(value);
  return { statistic: value[best], changePoint: at[best], splits, best, profile: { at, value }, fit, nullFit };
}

/** The search of the data themselves. */
export type FittedJump = Required<RegressionJump> & Located;

export function locateJump({ problem, window, reported }: RegressionData, minEvents: number): FittedJump {
  const jump = searchRegression(problem, window, minEvents);
  const { fit, nullFit } = jump;
  if (!fit) throw noChangePoint();
  const nullLogLik = nullFit.at.value + (problem.shape - 1) * logEventTimes(problem);
  return { ...jump, fit, nullLogLik, estimates: toArray(applyAffine(reported, fit.x)) };
}
