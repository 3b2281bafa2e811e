import { columnsOf, expectClose, pluck, sharedReference, sharedTest, warningCodes } from "@estimand/conformance";
import { betaCdf, gaussLegendre, integrate, mean } from "@estimand/probability";
import fc from "fast-check";
import { expect, test } from "vitest";
import { componentMasses, mixtureDensity, raiseDegree } from "../basis/basis";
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

sharedTest("every maximum from degree 5 to 100", () => {
  const fit = mableDensity(geyser, { ...base, degreeRange: [5, 100] });
  const path = fit.tables.degreePath.map(({ logLik }) => logLik + toUnitScale);
  expectClose(path, sharedReference("mable-density-ratio").oldFaithful.optimum.loglikForDegrees5to100, {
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
