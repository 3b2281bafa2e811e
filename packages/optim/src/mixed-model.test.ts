import { fromRows } from "@estimand/core-linalg";
import { expect, test } from "vitest";
import { fitMixedModel, groupMoments } from "./mixed-model";

function oneWay(groups, weights?) {
  const y = groups.flat();
  const ones = fromRows(y.map(() => [1]));
  const codes = groups.flatMap((values, g) => values.map(() => g));
  return fitMixedModel(groupMoments(ones, ones, y, { codes, count: groups.length }), weights);
}

test("a balanced one-way layout has the closed form", () => {
  const fit = oneWay([
    [1, 3],
    [4, 6],
    [10, 12],
  ]);
  expect(fit.fixed[0]).toBeCloseTo(6, 8);
  expect(fit.errorVariance).toBeCloseTo(2, 5);
  expect(fit.randomCovariance.data[0]).toBeCloseTo(14 - 1, 4);
});

test("groups with equal means put the variance on its boundary", () => {
  const fit = oneWay([
    [1, 3],
    [0, 4],
    [2, 2],
  ]);
  expect(fit.converged).toBe(true);
  expect(fit.randomCovariance.data[0]).toBeCloseTo(0, 8);
});

test("a weight is a repeated group", () => {
  const [a, b] = [
    [1, 3, 2],
    [7, 6],
  ];
  expect(oneWay([a, b], [2, 1]).logLik).toBeCloseTo(oneWay([a, a, b]).logLik, 8);
});
