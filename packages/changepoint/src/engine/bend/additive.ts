// Hazards that are linear in their coefficients: the log-likelihood is concave, and the coefficients are at least 0.
import { dot, matrix, multiplyVector, type Matrix } from "@estimand/core-linalg";
import { maximiseBounded, type BoundedOptions, type BoundedPoint } from "@estimand/optim";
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

const NEWTON: BoundedOptions = { isBounded: () => true, method: "projected", tolerance: 1e-9, maxIterations: 100 };

/** Maximises Σ ln(offset + features[i] · θ) − exposures · θ over θ ≥ 0. `start` must give every event a positive hazard. */
export function fitAdditive(features: Matrix, offset: number, exposures: number[], start: number[]): BoundedPoint {
  const { rows, cols, data } = features;
  const hazards = new Float64Array(rows);
  const derivatives: BoundedPoint["derivatives"] = () => {
    const gradient = new Float64Array(exposures).map((value) => -value);
    const information = matrix(cols, cols);
    for (let i = 0; i < rows; i++) {
      const inverse = 1 / hazards[i];
      for (let j = 0; j < cols; j++) {
        const part = data[i * cols + j] * inverse;
        gradient[j] += part;
        for (let k = 0; k <= j; k++) information.data[j * cols + k] += part * inverse * data[i * cols + k];
      }
    }
    return { gradient, information };
  };
  const evaluate = (parameters: Float64Array): BoundedPoint => {
    multiplyVector(features, parameters, hazards);
    for (let i = 0; i < rows; i++) hazards[i] += offset;
    return { parameters, objective: sumOfLogs(hazards, rows) - dot(exposures, parameters), derivatives };
  };
  return maximiseBounded(evaluate, evaluate(new Float64Array(start)), NEWTON).at;
}
