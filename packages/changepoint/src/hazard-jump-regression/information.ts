import { addScaled, cholesky, dot, matrix, solveLower, type Matrix } from "@estimand/core-linalg";
import type { Splits } from "../engine/hazard/splits";
import { weibullClock } from "../engine/hazard/terms";
import { predictor, type Regression } from "./likelihood";

/**
 * Visits the splits from last to first with the score and information of the follow-up beyond each, at the fit without
 * a change. Both cover every column, and are overwritten between visits.
 */
export function sweepBeyond(
  problem: Regression,
  nullTheta: Float64Array,
  { at, rows }: Pick<Splits, "at" | "rows">,
  visit: (k: number, score: Float64Array, information: Matrix) => void,
): void {
  const { time, status, shape } = problem;
  const { cols, data } = problem.x;
  const atRisk = matrix(cols, cols);
  const information = matrix(cols, cols);
  const score = new Float64Array(cols);
  let clock = weibullClock(time[time.length - 1], shape);
  const goBackTo = (t: number): void => {
    const span = clock - weibullClock(t, shape);
    addScaled(information.data, span, atRisk.data);
    // The first column is the intercept, so the first row holds the rates' weighted totals.
    for (let j = 0; j < cols; j++) score[j] -= span * atRisk.data[j];
    clock -= span;
  };
  for (let k = at.length - 1, i = time.length - 1; k >= 0; k--) {
    for (; i >= rows[k]; i--) {
      goBackTo(time[i]);
      const rate = Math.exp(predictor(problem, nullTheta, i, false));
      for (let j = 0; j < cols; j++) {
        score[j] += status[i] * data[i * cols + j];
        for (let l = 0; l < cols; l++) atRisk.data[j * cols + l] += rate * data[i * cols + j] * data[i * cols + l];
      }
    }
    goBackTo(at[k]);
    visit(k, score, information);
  }
}

/**
 * The Cholesky factor of the whole information at a split. Solving with it projects the steady scores out of the
 * changing ones, and scales what is left by its Schur complement.
 */
export function jointFactor(nullInformation: Matrix, beyond: Matrix): Matrix | undefined {
  const { cols } = beyond;
  const joint = beyond.data.slice();
  for (let j = 0; j < nullInformation.rows; j++)
    for (let k = 0; k <= j; k++) joint[j * cols + k] = nullInformation.data[j * nullInformation.cols + k];
  for (let j = 0; j < cols; j++) joint[j * cols + j] *= 1 + 1e-10;
  return cholesky(matrix(cols, cols, joint));
}

/** The score statistic at every split. */
export function scoreProfile(
  problem: Regression,
  nullTheta: Float64Array,
  nullInformation: Matrix,
  splits: Splits,
): Float64Array {
  const statistics = new Float64Array(splits.at.length);
  sweepBeyond(problem, nullTheta, splits, (k, score, information) => {
    const factor = jointFactor(nullInformation, information);
    const scaled = factor && solveLower(factor, score.slice().fill(0, 0, problem.steady));
    statistics[k] = scaled ? dot(scaled, scaled) : 0;
  });
  return statistics;
}
