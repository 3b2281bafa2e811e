import { expectClose } from "@estimand/conformance";
import {
  argsort,
  columnOf,
  dot,
  matrix,
  multiplyVector,
  standardiseColumns,
  take,
  toRows,
} from "@estimand/core-linalg";
import { mean, Random, sample } from "@estimand/probability";
import { expect, test } from "vitest";
import { errorCode } from "../../data/studies.fixture";
import { LineUp } from "./line-up";
import { inverseRegression, slicedInverseRegression } from "./sir";
import { booster, equalCountSlices } from "./slices";
import { simpleSieve, whiten } from "./space";

const random = new Random(1);
const noise = (n, p) =>
  matrix(
    n,
    p,
    sample(n * p, () => random.normal()),
  );

test.each([
  ["spread", () => random.normal()],
  ["tied", () => random.integer(4)],
  ["wild", () => random.exponential() ** 12],
])("a line-up sorts %s values, and cuts only between distinct ones", (_, draw) => {
  const values = sample(600, draw);
  const { sorted, order, isCut } = new LineUp(matrix(600, 1, values), 10).along(Float64Array.of(1));
  expect([sorted, take(values, order)]).toEqual([take(values, argsort(values)), sorted]);
  expect(
    [...isCut.keys()].filter((cut) => isCut[cut] && (cut < 10 || cut > 590 || sorted[cut] === sorted[cut - 1])),
  ).toEqual([]);
});

test("with every row on one side, the boost is plain inverse regression", () => {
  const x = noise(200, 4);
  standardiseColumns(x);
  const { x: whitened } = whiten(x);
  const slices = equalCountSlices(
    multiplyVector(x, [1, 2, 0, 0]).map((value) => value + random.normal()),
    10,
  );
  const direction = new Float64Array(4).fill(0.5);
  booster(whitened, slices)(new Int32Array(200), 0, direction);
  expectClose(Math.abs(dot(direction, columnOf(inverseRegression(whitened, slices).vectors, 0))), 1);
});

test("inverse regression recovers a direction in the covariates' own units", () => {
  const rows = toRows(noise(4000, 3)).map(([a, b, c]) => [a, 10 * (a + b), c]);
  const { directions, eigenvalues } = slicedInverseRegression(
    rows,
    rows.map(([a, , c]) => (3 * a + 4 * c) ** 3),
  );
  expectClose(directions[0].map(Math.abs), [0.6, 0, 0.8], { absolute: 0.01 });
  expectClose(eigenvalues, [1, 0, 0], { absolute: 0.03 });
  expect(errorCode(() => slicedInverseRegression([[1, 2]], [1]))).toBe("too-few-rows");
});

test("the sieve has about 3,300 directions at n = 100, as in Wei and Kosorok (2013)", () => {
  const sizes = sample(
    10,
    () => simpleSieve(whiten(noise(100, 5)), { clusterSize: 10, smallestCluster: 2, most: Infinity }, random).rows,
  );
  expectClose(mean(sizes), 3300, { absolute: 400 });
});
