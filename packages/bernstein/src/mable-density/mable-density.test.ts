import { columnsOf, expectClose, pluck, referenceValues, warningCodes } from "@estimand/conformance";
import { dot, sum } from "@estimand/core-linalg";
import { betaCdf, gaussLegendre, integrate, mean } from "@estimand/probability";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { componentMasses, mixtureDensity, raiseDegree } from "../engine/basis/basis";
import csv from "../data/old-faithful.csv?raw";
import { mableDensity } from "./estimator";

const geyser = columnsOf(csv);
const base = { formula: "~ eruptions", support: [0, 7], bootstrap: 0 };
const toUnitScale = 272 * Math.log(7);

test("Old Faithful, as mable 4.1.1", () => {
  const fit = mableDensity(geyser, base);
  const degrees = pluck(fit.tables.degreePath, "degree");
  expect([degrees[0], fit.statistics.degree, degrees.at(-1)]).toEqual([5, 42, 67]);
  expectClose(fit.statistics.logLik + toUnitScale, 223.91567, { absolute: 1e-5 });
  expectClose(
    fit.tables.components.map(Object.values),
    [
      [12, 0.359997],
      [26, 0.640003],
    ],
    { absolute: 1e-6 },
  );
  expectClose(
    pluck(mableDensity.predict(fit, undefined, { at: [2, 3, 4.5] }), "density"),
    [0.29904, 0.07094, 0.47038],
    { absolute: 1e-5 },
  );
  expect(warningCodes(fit)).toEqual([]);
  expect(warningCodes(mableDensity(geyser, { ...base, degree: 12 }))).toEqual(["poor-fit"]);
});

test("every maximum from degree 5 to 100", () => {
  const fit = mableDensity(geyser, { ...base, degreeRange: [5, 100] });
  const path = fit.tables.degreePath.map(({ logLik }) => logLik + toUnitScale);
  expectClose(path, referenceValues("mable-density-ratio").oldFaithful.optimum.loglikForDegrees5to100, {
    absolute: 1e-5,
  });
  expect(fit.statistics.degree).toBe(52);
});

test("a cold start converges where the basis is all but collinear", () => {
  for (const degree of [200, 1000])
    expect(mableDensity(geyser, { ...base, degree }).convergence.gap).toBeLessThan(1e-6);
});

test("the basis integrates to the beta laws, and raising the degree keeps the density", () => {
  const unit = fc.double({ min: 0, max: 1, noNaN: true });
  fc.assert(
    fc.property(fc.array(unit, { minLength: 2, maxLength: 80 }), unit, (weights, u) => {
      const degree = weights.length - 1;
      expectClose(mixtureDensity(raiseDegree(weights), u), mixtureDensity(weights, u), { absolute: 1e-11 });
      expectClose(
        componentMasses(degree, u),
        weights.map((_, j) => betaCdf(u, j + 1, degree - j + 1)),
        { absolute: 1e-12 },
      );
    }),
    { seed: 1 },
  );
});

test("density, distribution function, quantiles and draws agree", () => {
  const fit = mableDensity(geyser, { ...base, degree: 60, zeroAt: "both", bootstrap: 50 });
  const ask = (options) => mableDensity.predict(fit, undefined, options);
  const [{ quantile, lower, upper }] = ask({ probabilities: [0.3] });
  expectClose(
    integrate((x) => ask({ at: [x] })[0].density, gaussLegendre(40, 0, quantile)),
    0.3,
  );
  expectClose(ask({ at: [quantile] })[0].cdf, 0.3);
  expectClose(mean(ask({ draws: 40_000 }).map(({ x }) => Number(x < quantile))), 0.3, { absolute: 0.008 });
  expect(lower < quantile && quantile <= upper).toBe(true);
  expect(pluck(ask({ at: [-1, 0, 7] }), "density")).toEqual([0, 0, 0]);
});

test("faults are named", () => {
  expect(() => mableDensity(geyser, { ...base, support: [2, 7] })).toThrow(
    /row 2, eruptions must lie in the support \[2, 7\], but it is 1.8/,
  );
  expect(() => mableDensity(geyser, { formula: "~ eruptions", zeroAt: "lower" })).toThrow(/end where the density is 0/);
  expect(() => mableDensity(geyser, { ...base, degree: 5, degreeRange: [1, 9] })).toThrow(/not both/);
});

describe("grouped data", () => {
  const bins = { from: [0, 1, 2, 3, 4, 5, 7], to: [1, 2, 3, 4, 5, 7, 10], count: [4, 19, 31, 22, 14, 9, 1] };
  const options = { formula: "~ cbind(from, to)", weights: "count", degree: 8, bootstrap: 0 };

  test("the maximum is that of EM on the bins' beta probabilities", () => {
    const masses = bins.from.map((from, i) =>
      Array.from({ length: 9 }, (_, j) => betaCdf(bins.to[i] / 10, j + 1, 9 - j) - betaCdf(from / 10, j + 1, 9 - j)),
    );
    let p = Array(9).fill(1 / 9);
    for (let step = 0; step < 20_000; step++) {
      const mixed = masses.map((row) => dot(row, p));
      p = p.map((weight, j) => weight * sum(masses.map((row, i) => (bins.count[i] * row[j]) / (100 * mixed[i]))));
    }
    const fit = mableDensity(bins, options);
    const probabilities = masses.map((row) => dot(row, p));
    expectClose(fit.statistics.logLik, dot(bins.count, probabilities.map(Math.log)));
    expectClose(pluck(mableDensity.predict(fit, bins), "probability"), probabilities, { absolute: 1e-5 });
    expectClose(100 * mableDensity.score(fit, bins).statistics.meanLogLik, fit.statistics.logLik);
  });

  test("narrow bins give the fit of exact values", () => {
    const narrow = mableDensity(geyser, { ...base, formula: "~ cbind(eruptions - 1e-5, eruptions + 1e-5)" });
    expectClose(narrow.model.weights, mableDensity(geyser, base).model.weights, { absolute: 1e-6 });
  });

  test("an open bin ends with the support, and faults are named", () => {
    const open = { ...bins, to: bins.to.with(6, Infinity) };
    expect(mableDensity(open, { ...options, support: [0, 10] }).model).toEqual(mableDensity(bins, options).model);
    expect(() => mableDensity(open, options)).toThrow(/row 7.*unless a support is given/);
    expect(() => mableDensity(bins, { ...options, support: [0, 8] })).toThrow(/row 7.*must lie in the support/);
    expect(() => mableDensity(bins, { ...options, formula: "~ cbind(to, from)" })).toThrow(/end above its start/);
    expect(warningCodes(mableDensity(bins, { ...options, subset: "to < 4" }))).toContain("few-bins");
  });
});

test("the score weights held-out rows as the fit did, or says that it cannot", () => {
  const fit = mableDensity(
    { ...geyser, count: geyser.eruptions.map(() => 1) },
    { ...base, degree: 9, weights: "count" },
  );
  const [low, high] = pluck(mableDensity.predict(fit, undefined, { at: [2, 4] }), "density").map(Math.log);
  const weighted = mableDensity.score(fit, { eruptions: [2, 4, 9], count: [3, 1, 0] });
  expectClose(weighted.statistics.meanLogLik, (3 * low + high) / 4);
  const unweighted = mableDensity.score(fit, { eruptions: [2, 4] });
  expectClose(unweighted.statistics.meanLogLik, (low + high) / 2);
  expect(unweighted.notes.join()).toMatch(/counts once/);
});
