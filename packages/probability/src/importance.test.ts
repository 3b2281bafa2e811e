import { expect, test } from "vitest";
import { resampleByWeight, smoothImportance } from "./importance";
import { Random, sample } from "./random";

test.each([
  [0.3, 0.3123117, 3303.4378],
  [0.8, 0.7773238, 129.645464],
])("Pareto ratios of shape %d agree with R's loo 2.5.1", (shape, paretoK, effectiveDraws) => {
  const found = smoothImportance(sample(4000, (i) => -shape * Math.log((i + 0.5) / 4000)));
  expect(found.paretoK).toBeCloseTo(paretoK, 6);
  expect(found.effectiveDraws).toBeCloseTo(effectiveDraws, 3);
});

test("equal ratios are bounded, and keep their mean", () => {
  expect(smoothImportance(new Float64Array(100).fill(2))).toMatchObject({ paretoK: -Infinity, logMean: 2 });
});

test("systematic resampling gives each index its share", () => {
  const drawn = resampleByWeight(Float64Array.of(0.5, 0, 0.2, 0.3), 10, new Random(1));
  expect([...drawn].sort()).toEqual([0, 0, 0, 0, 0, 2, 2, 3, 3, 3]);
});
