// Hazards that are linear in their coefficients: the log-likelihood is concave, and the coefficients are at least 0.
import { dot, matrix, multiplyVector, submatrix, take, type Matrix } from "@estimand/core-linalg";
import { dampedNewtonStep } from "@estimand/optim";
import { sumOfLogs } from "../search/logs";

/** The maximum of Σ ln(1 + w excess[i]) over w in [0, 1], where `zeros` further terms have an excess of −1. Overwrites `excess`. */
export function bestShare(
  excess: Float64Array,
  count: number,
  zeros: number,
  start: number,
): { share: number; gain: number } {
  let slopeAtZero = -zeros;
  for (let i = 0; i < count; i++) slopeAtZero += excess[i];
  if (!(slopeAtZero > 0)) return { share: 0, gain: 0 };
  let low = 0;
  let high = 1;
  let share = start > 0 && start < 0.99 ? start : 0.2;
  for (let iteration = 0; iteration < 60; iteration++) {
    let slope = -zeros / (1 - share);
    let curvature = -slope / (1 - share);
    for (let i = 0; i < count; i++) {
      const part = excess[i] / (1 + share * excess[i]);
      slope += part;
      curvature += part * part;
    }
    if (slope > 0) low = share;
    else high = share;
    const next = share + slope / curvature;
    const isInside = next >= low && next <= high && next < 1;
    share = isInside ? next : (low + high) / 2;
    // The step just taken squares the remaining error.
    if ((isInside && slope * slope < 1e-6 * curvature) || high - low < 1e-12) break;
  }
  for (let i = 0; i < count; i++) excess[i] = 1 + share * excess[i];
  return { share, gain: zeros * Math.log1p(-share) + sumOfLogs(excess, count) };
}

/**
 * Maximises Σ ln(offset + features[i] · θ) − exposures · θ over θ ≥ 0, by Newton's method on the coefficients that are
 * free to move. `start` must give every event a positive hazard.
 */
export function fitAdditive(
  features: Matrix,
  offset: number,
  exposures: number[],
  start: number[],
): { coefficients: number[]; logLik: number } {
  const { rows, cols, data } = features;
  const hazards = new Float64Array(rows);
  const evaluate = (theta: number[]): number => {
    multiplyVector(features, theta, hazards);
    for (let i = 0; i < rows; i++) hazards[i] += offset;
    return sumOfLogs(hazards, rows) - dot(exposures, theta);
  };
  let coefficients = start;
  let logLik = evaluate(start);
  for (let iteration = 0; iteration < 100; iteration++) {
    const [gradient, information] = [new Float64Array(exposures).map((value) => -value), matrix(cols, cols)];
    for (let i = 0; i < rows; i++) {
      const inverse = 1 / hazards[i];
      for (let j = 0; j < cols; j++) {
        const part = data[i * cols + j] * inverse;
        gradient[j] += part;
        for (let k = 0; k <= j; k++) information.data[j * cols + k] += part * inverse * data[i * cols + k];
      }
    }
    const step = feasibleStep(coefficients, gradient, information);
    if (dot(step, gradient) < 1e-9) break;
    const room = coefficients.map((value, j) => (step[j] < 0 ? -value / step[j] : Infinity));
    for (let length = Math.min(1, ...room), halvings = 0; ; length /= 2, halvings++) {
      if (halvings > 50) return { coefficients, logLik };
      const trial = coefficients.map((value, j) => (length >= room[j] ? 0 : value + length * step[j]));
      const value = evaluate(trial);
      if (!(value >= logLik)) continue;
      [coefficients, logLik] = [trial, value];
      break;
    }
  }
  return { coefficients, logLik };
}

/** Newton's step, holding at 0 each coefficient that is there and would go below. */
function feasibleStep(coefficients: number[], gradient: Float64Array, information: Matrix): Float64Array {
  let free = [...coefficients.keys()].filter((j) => coefficients[j] > 0 || gradient[j] > 0);
  for (;;) {
    const step = new Float64Array(coefficients.length);
    dampedNewtonStep(submatrix(information, free), take(gradient, free))?.step.forEach(
      (move, k) => (step[free[k]] = move),
    );
    const movable = free.filter((j) => coefficients[j] > 0 || step[j] >= 0);
    if (movable.length === free.length) return step;
    free = movable;
  }
}
