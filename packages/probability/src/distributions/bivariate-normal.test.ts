import { expect, test } from "vitest";
import { gaussLegendre, integrate } from "../quadrature";
import { bivariateNormalCdf } from "./bivariate-normal";
import { normalCdf, normalDensity, normalLogCdf } from "./normal";
import { inverseMillsRatio, normalQuantileOfLog } from "./normal-tails";

test.each([-0.999, -0.8, -0.2, 0, 0.5, 0.92, 0.999])("the orthant at correlation %d equals a direct integral", (r) => {
  for (const [a, b] of [
    [0, 0],
    [1.2, -0.4],
    [-2, -2.1],
    [0.5, -0.45],
  ]) {
    const given = (x) => normalDensity(x) * normalCdf((b - r * x) / Math.sqrt(1 - r * r));
    expect(Math.abs(bivariateNormalCdf(r)(a, b) - integrate(given, gaussLegendre(800, -9, a)))).toBeLessThan(1e-9);
  }
});

test.each([-1e4, -50, -30, -1, 0.3, 9])("the quantile of a log probability inverts ln Φ at %d", (z) => {
  expect(normalQuantileOfLog(normalLogCdf(z)) / z).toBeCloseTo(1, 10);
  const slope = (normalLogCdf(z + 1e-4) - normalLogCdf(z - 1e-4)) / 2e-4;
  expect(inverseMillsRatio(z) / slope).toBeCloseTo(1, 5);
});
