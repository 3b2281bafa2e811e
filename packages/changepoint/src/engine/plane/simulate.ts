import { addScaled, dot } from "@estimand/core-linalg";
import { normalCdf, normalDensity, gaussLegendre, integrate, sample, type Random } from "@estimand/probability";
import type { Result } from "@estimand/registry";

/** Both papers put the plane here. */
const THRESHOLD = 0.25;

export const covariateNames = (p: number): string[] => Array.from({ length: p }, (_, j) => `x${j + 1}`);

export function sparseNormal(p: number): number[] {
  return Array.from({ length: p }, (_, j) => [Math.SQRT1_2, -Math.SQRT1_2][j] ?? 0);
}

export function abundantNormal(p: number): number[] {
  return Array.from({ length: p }, (_, j) => (j < Math.floor(p / 2) ? 1 : -1) / Math.sqrt(p));
}

/** Standard normal covariates, and each row's side of the plane. */
export function drawCovariates(
  n: number,
  normal: number[],
  random: Random,
): { columns: Record<string, Float64Array>; side: Float64Array } {
  const columns = normal.map(() => sample(n, () => random.normal()));
  const projection = columns.reduce((total, column, j) => addScaled(total, normal[j], column), new Float64Array(n));
  return {
    columns: Object.fromEntries(covariateNames(normal.length).map((name, j) => [name, columns[j]])),
    side: projection.map((value) => Number(value >= THRESHOLD)),
  };
}

/** The distance between the normals, and the chance of misclassifying a new row, both up to a swap of the sides. */
export function planeErrors(fit: Result, normal: number[]): Record<string, number> {
  const weights = fit.tables.plane.map(({ weight }) => Number(weight));
  const cosine = dot(weights, normal);
  const sine = Math.sqrt(Math.max(1e-12, 1 - cosine * cosine));
  const wrongAt = (sign: number) => (z: number) =>
    normalDensity(z) * normalCdf((sign * (cosine * z - fit.statistics.threshold)) / sine);
  const wrong =
    integrate(wrongAt(1), gaussLegendre(64, -6, THRESHOLD)) + integrate(wrongAt(-1), gaussLegendre(64, THRESHOLD, 6));
  return {
    normalDistance: Math.sqrt(Math.max(0, 2 - 2 * Math.abs(cosine))),
    misclassification: Math.min(wrong, 1 - wrong),
  };
}
