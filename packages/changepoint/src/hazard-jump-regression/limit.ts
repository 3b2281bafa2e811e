import { cholesky, countAtMost, linspace, matrix, type Matrix } from "@estimand/core-linalg";
import { logistic, logit, sample, type Random } from "@estimand/probability";
import { lawOfDraws, type NullLaw } from "../engine/search/null-law";
import { LIMIT_DRAWS } from "../engine/hazard/options";
import { weibullClock } from "../engine/hazard/terms";
import { jointFactor, sweepBeyond } from "./information";
import type { Regression } from "./likelihood";
import type { RegressionJump } from "./solve";

const GRID_POINTS = 60;
/** −ζ(1/2) / √(2π): how far a Brownian path rises above its grid maximum, in standard deviations of a step (Siegmund 1985). */
const OVERSHOOT = 0.5826;

/** Change points that are evenly spaced in the clock in which the limit is nearly stationary, and that spacing. */
function evenGrid(problem: Regression, { splits, nullFit }: RegressionJump): { at: Float64Array; step: number } {
  const { steady, shape, x } = problem;
  const withOrigin = { at: Float64Array.of(0), rows: Int32Array.of(0) };
  let whole = new Float64Array(0);
  sweepBeyond(problem, nullFit.x, withOrigin, (_, __, information) => (whole = information.data.slice()));
  const shares = new Float64Array(splits.at.length).fill(1);
  sweepBeyond(problem, nullFit.x, splits, (k, _, { data }) => {
    for (let j = steady; j < x.cols; j++)
      shares[k] -= data[j * (x.cols + 1)] / whole[j * (x.cols + 1)] / (x.cols - steady);
  });
  const last = shares.length - 1;
  const [from, to] = [shares[0], shares[last]].map((share) => logit(Math.min(1 - 1e-6, Math.max(1e-6, share))));
  const at = linspace(from, to, GRID_POINTS).map((clock) => {
    const k = Math.max(0, Math.min(last - 1, countAtMost(shares, logistic(clock)) - 1));
    const part = Math.max(0, Math.min(1, (logistic(clock) - shares[k]) / (shares[k + 1] - shares[k]) || 0));
    const [low, high] = [splits.at[k], splits.at[k + 1]].map((t) => weibullClock(t, shape));
    return (shape * (low + part * (high - low))) ** (1 / shape);
  });
  return { at, step: (to - from) / (GRID_POINTS - 1) };
}

/** The changing columns repeat the steady ones, so a stretch's covariance is singular and needs a nudge. */
function incrementFactor(later: Matrix | undefined, through: Matrix, whole: Matrix): Float64Array {
  const { cols } = through;
  const covariance = through.data.map((value, at) => value - (later?.data[at] ?? 0));
  for (let j = 0; j < cols; j++) covariance[j * (cols + 1)] += 1e-12 * whole.data[j * (cols + 1)];
  return cholesky(matrix(cols, cols, covariance))?.data ?? new Float64Array(cols * cols);
}

/** Simulates the score process from independent increments, and projects the steady coefficients out of it. */
export function regressionLimit(
  problem: Regression,
  jump: RegressionJump,
  random: Random,
  draws: number = LIMIT_DRAWS,
): NullLaw {
  const { steady, time } = problem;
  const { cols } = problem.x;
  const grid = evenGrid(problem, jump);
  const at = Float64Array.of(0, ...grid.at);
  const beyond: Matrix[] = [];
  const rows = Int32Array.from(at, (t) => countAtMost(time, t));
  sweepBeyond(problem, jump.nullFit.x, { at, rows }, (k, _, { data }) => {
    beyond[k] = matrix(cols, cols, data.slice());
  });
  const increments = beyond.map((through, k) => incrementFactor(beyond[k + 1], through, beyond[0]));
  const factors = beyond.map((information) => jointFactor(jump.nullFit.at.information, information)?.data);

  const path = new Float64Array((at.length + 1) * cols);
  const noise = new Float64Array(cols);
  const scaled = new Float64Array(cols);
  const suprema = sample(draws, () => {
    for (let k = at.length - 1; k >= 0; k--) {
      for (let j = 0; j < cols; j++) {
        noise[j] = random.normal();
        let value = path[(k + 1) * cols + j];
        for (let l = 0; l <= j; l++) value += increments[k][j * cols + l] * noise[l];
        path[k * cols + j] = value;
      }
    }
    let highest = 0;
    for (let k = 1; k < at.length; k++) {
      const factor = factors[k];
      let statistic = 0;
      for (let j = 0; factor && j < cols; j++) {
        let value = path[j < steady ? j : k * cols + j];
        for (let l = 0; l < j; l++) value -= factor[j * cols + l] * scaled[l];
        scaled[j] = value / factor[j * cols + j];
        if (j >= steady) statistic += scaled[j] * scaled[j];
      }
      highest = Math.max(highest, statistic);
    }
    return (Math.sqrt(highest) + OVERSHOOT * Math.sqrt(grid.step)) ** 2;
  });
  return lawOfDraws(suprema, "simulated paths of its limit, a chi-squared process");
}
