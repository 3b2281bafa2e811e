import { crossProduct, matrix } from "@estimand/core-linalg";
import { expect, test } from "vitest";
import { andrewsBandwidth, LAG_KERNELS, lagWeight, longRunCovariance } from "./long-run";
import { Random, sample } from "./random";

const random = new Random(1);
const scores = matrix(
  40,
  2,
  sample(80, () => random.normal()),
);

test.each(LAG_KERNELS)("the %s long-run covariance equals its double sum", (kernel) => {
  let cross = 0;
  for (let s = 0; s < 40; s++)
    for (let t = 0; t < 40; t++)
      cross += lagWeight(kernel, Math.abs(s - t) / 4.5) * scores.data[2 * s] * scores.data[2 * t + 1];
  expect(longRunCovariance(scores, kernel, 4.5).data[1]).toBeCloseTo(cross, 10);
});

test("a bandwidth of 1 keeps no lag", () => {
  expect(longRunCovariance(scores, "parzen", 1)).toEqual(crossProduct(scores));
  expect([0.25, 0.75].map((x) => lagWeight("parzen", x))).toEqual([0.71875, 0.03125]);
});

test("the automatic bandwidth recovers the long-run variance of an AR(1) series", () => {
  const n = 50_000;
  let state = 0;
  const series = matrix(
    n,
    1,
    sample(n, () => (state = 0.5 * state + random.normal())),
  );
  const bandwidth = andrewsBandwidth(series, "parzen");
  expect(bandwidth / (2.6614 * (16 * n) ** 0.2)).toBeCloseTo(1, 1);
  expect(longRunCovariance(series, "parzen", bandwidth).data[0] / n / 4).toBeCloseTo(1, 1);
});

test("the rectangular window counts every lag under the bandwidth in full", () => {
  const series = matrix(4, 1, Float64Array.of(1, 2, 3, 4));
  expect([2, 3].map((bandwidth) => longRunCovariance(series, "rectangular", bandwidth).data[0])).toEqual([70, 92]);
});
