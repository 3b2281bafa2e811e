import { dot, indicesWhere, take } from "@estimand/core-linalg";
import { centred, mean, normalCdf, normalQuantile } from "@estimand/probability";
import type { RocCurve } from "../engine/curve/curve";

/** The curve sensitivity = Φ(intercept + slope × Φ⁻¹(1 − specificity)). */
export interface Binormal {
  intercept: number;
  slope: number;
  auc: number;
}

/** Least squares of the specificity's normal deviate on the sensitivity's; undefined where the inner points fix no line. */
export function fitBinormal({ specificity, sensitivity }: RocCurve): Binormal | undefined {
  const isInner = (share: number): boolean => share > 0 && share < 1;
  const inner = indicesWhere(specificity.length, (k) => isInner(specificity[k]) && isInner(sensitivity[k]));
  const [x, y] = [sensitivity, specificity].map((shares) => take(shares, inner).map(normalQuantile));
  if (inner.length < 2 || x[0] === x[x.length - 1] || y[0] === y[y.length - 1]) return undefined;
  const deviations = centred(x);
  const slope = -dot(deviations, deviations) / dot(deviations, y);
  const intercept = mean(x) + slope * mean(y);
  return { intercept, slope, auc: normalCdf(intercept / Math.hypot(1, slope)) };
}

export function binormalSensitivity(
  { intercept, slope }: Pick<Binormal, "intercept" | "slope">,
  falsePositiveRate: number,
): number {
  return normalCdf(intercept + slope * normalQuantile(falsePositiveRate));
}
