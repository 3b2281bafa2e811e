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
  let [hazard, variance, next] = [0, 0, 0];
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
  return atRisk.map((count, k) =>
    estimate === "nelson-aalen" ? 1 / count : count > events[k] ? 1 / (count - events[k]) : 0,
  );
}

export function estimateCurve(sample: Sample, method: CurveMethod): ProductLimit {
  const curve = productLimit(lifeTable(sample.followUp, sample.rows, sample.weights));
  if (method.tieCorrection) correctTies(curve, sample, method.isRobust);
  if (method.isRobust) {
    curve.hazardStdError = jackknifeVariance(
      sample,
      curve,
      curve.atRisk.map((count) => 1 / count),
    ).map(Math.sqrt);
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
  let [area, edge] = [0, limit];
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
  const variance = method.isRobust
    ? jackknifeVariance(
        sample,
        curve,
        slopes.map((slope, k) => slope * after[k]),
      )[last]
    : sum(slopes.map((slope, k) => (after[k] ** 2 * slope * curve.events[k]) / curve.atRisk[k]));
  return { mean: area, stdError: Math.sqrt(variance) };
}
