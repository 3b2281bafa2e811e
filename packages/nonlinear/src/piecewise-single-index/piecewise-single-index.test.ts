import { expectClose, pluck, sharedData, sharedTest, studyData, warningCodes } from "@estimand/conformance";
import { dot, fromColumns, leastSquares, linspace, matrix, multiplyVector, rowOf } from "@estimand/core-linalg";
import { mean, Random, sample, standardDeviation } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import { estimates, refusal } from "../data/studies.fixture";
import { directionsOf } from "./clusters";
import { piecewiseSingleIndex } from "./estimator";
import { outerProductOfGradients } from "./gradients";
import { smoothLink } from "./link";

const quick = (data, options) => piecewiseSingleIndex(data, { formula: "y ~ .", bootstrap: 0, folds: 0, ...options });
const cosine = (a, b) => Math.abs(dot(a, b)) / Math.hypot(...a) / Math.hypot(...b);

describe("Wang's data", () => {
  test("one index for ozone has the printed error, and MAVE's direction", () => {
    const fit = quick(studyData("la-ozone"), { formula: "O3 ~ .", regions: 1 });
    expectClose(fit.statistics.mse, 15.6, { absolute: 0.6 });
    expect(cosine(estimates(fit), [0.186, -0.085, 0.5, 0.633, -0.231, 0.007, 0.394, -0.077, -0.305])).toBeGreaterThan(
      0.97,
    );
  });

  sharedTest("one index for the cars has the printed error", () => {
    const formula = "mpg ~ cylinders + displacement + horsepower + weight + acceleration + year + factor(origin)";
    expectClose(quick(sharedData("auto-mpg"), { formula, regions: 1 }).statistics.mse, 7.6, { absolute: 0.4 });
  });

  test("the hitters' two regions are the junior and the senior players", () => {
    const subset = "!(player %in% c('Mike Schmidt', 'Terry Kennedy', 'Steve Sax', 'Jeffrey Leonard', 'Steve Balboni'))";
    const hitters = studyData("hitters");
    const { n, statistics, tables } = quick(hitters, {
      formula: "log(sal87) ~ . - player",
      subset,
      regions: 2,
      folds: 7,
    });
    const agreement = mean(
      tables.memberships.map(({ row, region }) => Number((region === 1) === hitters.years[row - 1] > 6)),
    );
    expect(n).toBe(258);
    expect(statistics.mse).toBeLessThan(0.11);
    expect(statistics.cvMse).toBeLessThan(0.16);
    expect(Math.max(agreement, 1 - agreement)).toBeGreaterThan(0.8);
  });
});

describe("simulated surfaces", () => {
  test.each([
    ["three-planes", 0.09],
    ["ridge", 0.0008],
  ])("BIC finds the regions of %s", (design, error) => {
    const { data, truth } = simulate(piecewiseSingleIndex, { design });
    const measures = truth.measure(quick(data, { criterion: "bic" }));
    expect(measures["right number of regions"]).toBe(1);
    expect(measures["squared error on new rows"]).toBeLessThan(error);
  });

  test("one true index is chosen as one region, and more are warned of", () => {
    const { data } = simulate(piecewiseSingleIndex, { design: "null", n: 150 });
    expect(quick(data, { folds: 3, bandwidth: 0.5 }).statistics.regions).toBe(1);
    expect(warningCodes(quick(data, { regions: 4, bootstrap: 10, bandwidth: 0.5 }))).toContain("unstable-regions");
  });

  test("rows beyond those with gradients get the region of their neighbours", () => {
    const { data } = simulate(piecewiseSingleIndex, { design: "ridge", n: 1500 });
    const { memberships, gradients } = quick(data, { regions: 2, bandwidth: 0.5 }).tables;
    const agreement = mean(memberships.map(({ region }, i) => Number((region === 1) === data.x2[i] > 0)));
    expect(Math.max(agreement, 1 - agreement)).toBeGreaterThan(0.9);
    const opposed = gradients
      .filter(({ term }) => term === "x2")
      .map(({ row, gradient }) => Number(gradient * data.x2[row - 1] < 0));
    expect([opposed.length, mean(opposed) > 0.8]).toEqual([1000, true]);
  });

  test("a row beyond a link's range gets its last value, and a flag", () => {
    const fit = quick(simulate(piecewiseSingleIndex, { design: "null", n: 100 }).data, {
      formula: "y ~ x1 + x2",
      regions: 1,
    });
    const rows = piecewiseSingleIndex.predict(fit, { x1: [0, 50, 100], x2: [0, 0, 0] });
    expect([pluck(rows, "extrapolated"), rows[1].fit]).toEqual([[false, true, true], rows[2].fit]);
  });
});

describe.each([1, 2, 3])("identities (seed %d)", (seed) => {
  const random = new Random(seed);
  const [n, p] = [60 + random.integer(60), 2 + random.integer(3)];
  const x = matrix(
    n,
    p,
    sample(n * p, () => random.normal()),
  );
  const slopes = sample(p, () => random.normal());
  const index = multiplyVector(x, slopes);
  const y = index.map((value) => Math.sin(value) + value + 0.3 * random.normal());
  const columns = Array.from(slopes, (_, j) => sample(n, (i) => x.data[i * p + j]));
  const ones = sample(n, () => 1);

  test("every gradient of a plane is its slope, and a wide kernel gives least squares", () => {
    const settings = { passes: 1, anchors: n, ridge: 0 };
    expectClose(
      outerProductOfGradients({ x, y: index }, { ...settings, bandwidth: 1 }).gradients.data,
      Array(n).fill(slopes),
    );
    const { gradients } = outerProductOfGradients({ x, y }, { ...settings, bandwidth: 1e6 });
    expectClose(rowOf(gradients, 7), leastSquares(fromColumns([ones, ...columns]), y).coefficients.slice(1));
  });

  test("a gradient is the weighted regression's slope", () => {
    const root = sample(n, (i) =>
      Math.exp(-0.25 * columns.reduce((total, column) => total + (column[i] - column[5]) ** 2, 0)),
    );
    const weighted = (column) => column.map((value, i) => value * root[i]);
    const { gradients } = outerProductOfGradients({ x, y }, { passes: 1, anchors: n, ridge: 0, bandwidth: 1 });
    expectClose(
      rowOf(gradients, 5),
      leastSquares(fromColumns([root, ...columns.map(weighted)]), weighted(y)).coefficients.slice(1),
    );
  });

  test("a wide link is the least-squares line, and a narrow one the unbinned local line", () => {
    const [intercept, slope] = leastSquares(fromColumns([ones, index]), y).coefficients;
    const { from, to, values } = smoothLink(index, y, 1e6).link;
    expectClose(
      values,
      linspace(from, to, values.length).map((u) => intercept + slope * u),
      { absolute: 1e-8 },
    );
    const gaps = index.map((value) => value - (from + to) / 2);
    const root = gaps.map((gap) => Math.exp(-0.25 * (gap / (0.4 * standardDeviation(index))) ** 2));
    const local = leastSquares(
      fromColumns([root, gaps.map((gap, i) => gap * root[i])]),
      y.map((value, i) => value * root[i]),
    );
    expectClose(smoothLink(index, y, 0.4).link.values[50], local.coefficients[0], { absolute: 0.005 });
  });

  test("the units of a column and of the response change no label", () => {
    const labels = (data) => pluck(quick(data, { regions: 2, bandwidth: 0.5 }).tables.memberships, "region");
    const [a, b] = columns;
    expect(labels({ y: y.map((value) => 7 - 30 * value), a: a.map((value) => 1000 * value + 3), b })).toEqual(
      labels({ y, a, b }),
    );
  });
});

test("a link runs straight across a gap in its index", () => {
  const index = Float64Array.of(...linspace(0, 1, 50), 1.1, 1.12, 5);
  const { values } = smoothLink(
    index,
    index.map((value) => Number(value > 1.11)),
    0.07,
  ).link;
  expect(Math.max(...values)).toBeLessThan(1.5);
});

test("a zero gradient stays 0, and unsigned directions join opposite gradients", () => {
  const gradients = matrix(3, 2, Float64Array.of(3, 4, -6, -8, 0, 0));
  expectClose(directionsOf(gradients, true).data, [0.6, 0.8, -0.6, -0.8, 0, 0]);
  const unsigned = directionsOf(gradients, false);
  expectClose(rowOf(unsigned, 1), rowOf(unsigned, 0));
});

test.each([
  [{ subset: "x1 > 1.5" }, /too-few-rows/],
  [{ regions: 10 }, /small-region/],
  [{ formula: "0 * y ~ x1 + x2" }, /constant-response/],
  [{ folds: 1 }, /two folds/],
])("%j is refused", (options, message) => {
  expect(refusal(() => quick(simulate(piecewiseSingleIndex, { design: "null", n: 60 }).data, options))).toMatch(
    message,
  );
});
