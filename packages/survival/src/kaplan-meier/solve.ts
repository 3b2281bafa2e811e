import { countAtMost, sum } from "@estimand/core-linalg";
import { lifeTable, productLimit, type ProductLimit } from "../engine/risk-sets/product-limit";
import { jackknifeVariance, type Sample } from "./jackknife";

export interface CurveMethod {
  estimate: "product-limit" | "nelson-aalen";
  tieCorrection: boolean;
  isRobust: boolean;
}

/** Fleming and Harrington's (1984) hazard: tied events leave the risk set one at a time. */
function correctTies(curve: ProductLimit, { followUp, rows }: Sample, isRobust: boolean): void {
  let hazard = 0;
  let variance = 0;
  let next = 0;
  curve.time.forEach((now, k) => {
    let tiedRows = 0;
    for (; next < rows.length && followUp.time[rows[next]] === now; next++) tiedRows += followUp.status[rows[next]];
    const steps = !isRobust && Number.isInteger(curve.events[k]) ? curve.events[k] : tiedRows;
    const weight = curve.events[k] / steps;
    for (let step = 0; step < steps; step++) {
      hazard += weight / (curve.atRisk[k] - step * weight);
      variance += weight / (curve.atRisk[k] - step * weight) ** 2;
    }
    curve.hazard[k] = hazard;
    curve.hazardStdError[k] = Math.sqrt(variance);
  });
}

/** How much −ln S rises at each time per unit of events; 0 where the curve falls to 0, and has no logarithm. */
function logSlopes({ atRisk, events }: ProductLimit, { estimate }: CurveMethod): number[] {
  if (estimate === "nelson-aalen") return atRisk.map((count) => 1 / count);
  return atRisk.map((count, k) => (count > events[k] ? 1 / (count - events[k]) : 0));
}

export function estimateCurve(sample: Sample, method: CurveMethod): ProductLimit {
  const curve = productLimit(lifeTable(sample.followUp, sample.rows, sample.weights));
  if (method.tieCorrection) correctTies(curve, sample, method.isRobust);
  if (method.isRobust) {
    const hazardSlopes = curve.atRisk.map((count) => 1 / count);
    curve.hazardStdError = jackknifeVariance(sample, curve, hazardSlopes).map(Math.sqrt);
    curve.logStdError = jackknifeVariance(sample, curve, logSlopes(curve, method)).map((variance, k) =>
      curve.survival[k] > 0 ? Math.sqrt(variance) : Infinity,
    );
  }
  if (method.estimate === "product-limit") return curve;
  return { ...curve, survival: curve.hazard.map((hazard) => Math.exp(-hazard)), logStdError: curve.hazardStdError };
}

/** The area under the curve from `origin` to `limit`, and the part of it that lies after each of the curve's times. */
function areaUnder(
  time: number[],
  survival: number[],
  origin: number,
  limit: number,
): { area: number; after: number[] } {
  const after = time.map(() => 0);
  let area = 0;
  let edge = limit;
  for (let k = countAtMost(time, limit) - 1; k >= 0; edge = time[k--])
    after[k] = area += survival[k] * (edge - time[k]);
  return { area: area + edge - origin, after };
}

/** The mean time survived from `origin` to `limit`; NaN where the curve ends above 0 before then. */
export function restrictedMean(
  curve: ProductLimit,
  sample: Sample,
  method: CurveMethod,
  origin: number,
  limit: number,
): { mean: number; stdError: number } {
  const last = curve.time.length - 1;
  if (limit > curve.time[last] && curve.survival[last] > 0) return { mean: NaN, stdError: NaN };
  const { area, after } = areaUnder(curve.time, curve.survival, origin, limit);
  const slopes = logSlopes(curve, method);
  const areaSlopes = slopes.map((slope, k) => slope * after[k]);
  const variance = method.isRobust
    ? jackknifeVariance(sample, curve, areaSlopes)[last]
    : sum(slopes.map((slope, k) => (after[k] ** 2 * slope * curve.events[k]) / curve.atRisk[k]));
  return { mean: area, stdError: Math.sqrt(variance) };
}
