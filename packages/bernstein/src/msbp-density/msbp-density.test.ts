import { expectClose, pluck, sharedData, sharedTest, warningCodes } from "@estimand/conformance";
import { dot, linspace, sum } from "@estimand/core-linalg";
import { gaussLegendre, integrate, mean, normalCdf, normalDensity, Random, sample } from "@estimand/probability";
import { expect, test } from "vitest";
import { msbpDensity } from "./estimator";

const densities = (fit, at) => pluck(msbpDensity.predict(fit, undefined, { at }), "density");
const tiny = { formula: "~ y", guess: "uniform", maxScale: 2, a: 2, b: 1, draws: 60_000 };

test.each([
  [true, [1.153921, 0.9848, 0.874047]],
  [false, [1.286644, 0.972289, 0.764344]],
])("the posterior mean is that of exact enumeration, with root %s", (root, exact) => {
  const fit = msbpDensity({ y: [0.8, 0.1, 0.15] }, { ...tiny, root });
  expectClose(densities(fit, [0.1, 0.5, 0.9]), exact, { absolute: 0.01 });
  expect(pluck(fit.tables.rows, "x")).toEqual([0.8, 0.1, 0.15]);
});

test("a random centre and b have the posterior that quadrature gives", () => {
  // At depth 1 without the root, f(y) = 2(1 − R)(1 − y) + 2Ry, and two values need only E[R²] = (b + 1)/(4b + 2).
  const x = [-1, 2];
  const points = [];
  for (const mu of linspace(-7, 8, 61))
    for (const sd of linspace(0.2, 9, 60))
      for (const b of linspace(0.05, 7.95, 80)) {
        const [u, v] = x.map((value) => normalCdf((value - mu) / sd));
        const square = (b + 1) / (4 * b + 2);
        const tree = square * (u * v + (1 - u) * (1 - v)) + (0.5 - square) * (u + v - 2 * u * v);
        const guess = (normalDensity((x[0] - mu) / sd) * normalDensity((x[1] - mu) / sd)) / sd ** 2;
        const prior = (normalDensity(mu / sd) / sd) * sd ** -7 * Math.exp(-4 / sd ** 2) * b * Math.exp(-2 * b);
        points.push({ mu, sd, b, mass: tree * guess * prior });
      }
  const masses = pluck(points, "mass");
  const exact = ["b", "mu", "sd"].map((name) => dot(pluck(points, name), masses) / sum(masses));
  const options = { guess: "normal", centrePrior: [0, 1, 3, 4], bPrior: [2, 2], a: 1, maxScale: 1, root: false };
  const fit = msbpDensity({ x }, { formula: "~ x", ...options, draws: 40_000 });
  expectClose(pluck(fit.coefficients, "estimate"), exact, { absolute: 0.03 });
});

sharedTest("the galaxy velocities", () => {
  const base = { formula: "~ I(speed / 1000)", maxScale: 5, root: false, aPrior: [50, 5], bPrior: [10, 1] };
  const fits = [
    { bandwidth: 1.00184 },
    { guess: "normal", guessParameters: [21, 2.5] },
    { guess: "normal", guessParameters: [21, 5], a: 5, b: 1 },
    { guess: "normal", centrePrior: [21, 0.1, 1, 20], draws: 2000 },
  ].map((options) => msbpDensity(sharedData("galaxy"), { ...base, ...options }));
  const lpml = fits.map(({ statistics }) => statistics.lpml);
  expectClose(lpml.slice(0, 3), [-205.2, -283.6, -225.1], { absolute: 0.5 });
  expect(lpml[0] > lpml[3] && lpml[3] > lpml[1]).toBe(true);
  expectClose(
    fits.slice(0, 3).map((fit) => densities(fit, [20, 23])),
    [0.172, 0.112, 0.167, 0.119, 0.137, 0.102],
    { absolute: 0.004 },
  );
  expectClose(pluck(fits[0].coefficients, "estimate"), [10, 10.6], { absolute: 0.3 });
  const [{ lower, upper }] = msbpDensity.predict(fits[0], undefined, { at: [20] });
  expectClose([lower, upper], [0.127, 0.222], { absolute: 0.004 });
  expect(fits[0].notes.join()).toMatch(/optimistic/);
  expect(fits.map(warningCodes)).toEqual([[], ["narrow-guess"], [], []]);
});

test.each([{}, { guess: "gamma" }, { guess: "normal", centrePrior: [3, 1, 2, 3] }])(
  "density, distribution function, quantiles and draws agree under %o",
  (options) => {
    const random = new Random(3);
    const fit = msbpDensity(
      { x: sample(40, () => random.gamma(3)) },
      { formula: "~ x", draws: 100, burnIn: 100, ...options },
    );
    const ask = (asked) => msbpDensity.predict(fit, undefined, asked);
    const [low, high] = ask({ probabilities: [0.3, 0.8] });
    expectClose(
      integrate((x) => densities(fit, [x])[0], gaussLegendre(40, low.quantile, high.quantile)),
      0.5,
    );
    expectClose(ask({ at: [low.quantile] })[0].cdf, 0.3);
    expectClose(ask({ at: [low.lower] })[0].cdfUpper, 0.3, { absolute: 0.01 });
    expectClose(mean(ask({ draws: 5000 }).map(({ x }) => Number(x < low.quantile))), 0.3, { absolute: 0.02 });
  },
);

test("faults are named", () => {
  const fitting = (options) => () => msbpDensity({ y: [0, 0.5, 1.2] }, { formula: "~ y", ...options });
  expect(fitting({ guess: "uniform" })).toThrow(/row 3, y must lie in \[0, 1\]/);
  expect(fitting({ guess: "gamma" })).toThrow(/row 1, y must be positive/);
  expect(fitting({ guess: "normal", guessParameters: [0, 0] })).toThrow(/positive standard deviation/);
  expect(fitting({ centrePrior: [0, 1, 1, 1] })).toThrow(/needs a normal guess/);
  expect(fitting({ guess: "normal", guessParameters: [0, 0.01], draws: 50 })().statistics.lpml).toBeGreaterThan(
    -Infinity,
  );
});

test("the covariance is that of the draws", () => {
  const options = { formula: "~ y", guess: "normal", centrePrior: [0, 1, 2, 3], maxScale: 2, draws: 300, burnIn: 50 };
  const { covariance, tables } = msbpDensity({ y: [-1, 0.3, 2, 0.8] }, options);
  expect(covariance.terms).toEqual(["a", "b", "mean", "sd"]);
  const columns = covariance.terms.map((term) => pluck(tables.draws, term));
  expectClose(
    covariance.matrix,
    columns.map((a) => columns.map((b) => (dot(a, b) - 300 * mean(a) * mean(b)) / 299)),
  );
});
