import { expectClose, pluck, referenceValues, sharedData, sharedTest, warningCodes } from "@estimand/conformance";
import { addScaled, dot, sum } from "@estimand/core-linalg";
import { mean, normalCdf, normalDensity, Random, standardDeviation } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { bernsteinSurvivalCopula, marginOf } from "./copula";
import { crossRatio } from "./estimator";
import { families, RATES, simulator } from "./simulator";
import { smoothPairs } from "./surface";

const toy = { t1: [0.4, 1.1, 1.7, 2.3, 3.2, 4.5, 5.1, 7.9], t2: [0.9, 0.3, 2.8, 1.5, 4.4, 2.1, 6, 5.2] };
const base = { formula: "~ t1 + t2", bootstrap: 0 };
const atToy = { ...base, degree: 4, bandwidth: 1, times1: [2], times2: [2.5] };
const estimates = (data, options) => pluck(crossRatio(data, { ...base, ...options }).tables.surface, "estimate");

test("eight pairs, as an independent evaluation in R", () => {
  const { givenEqual, givenGreater, ratio1, ratio2 } = crossRatio(toy, atToy).tables.hazards[0];
  expectClose([givenEqual, givenGreater, ratio1, ratio2], [0.2182791, 0.1674976, 1.3031776, 1.3009693]);
  expectClose(estimates(toy, atToy), 1.3020734);
  expectClose(estimates(toy, { ...atToy, direction: "second" }), 1.3009693);
  expectClose(estimates(toy, { ...atToy, direction: "first", margins: "empirical" }), 1.2878059);
});

sharedTest("income and food expenditure", () => {
  const { income, food } = sharedData("food-expenditure");
  const [t1, t2] = [income, food].map((column) => {
    const centre = mean(column);
    return column.map((value) => value / centre);
  });
  const { grid, symmetric } = referenceValues("cross-ratio").food;
  const options = { degree: 25, bandwidth: 0.1, times1: grid, times2: grid };
  // The reference breaks ties by row order, which matters where data are sparse.
  const untied = (times) => times.map((time, row) => time + row * 1e-12);
  expectClose(estimates({ t1: untied(t1), t2: untied(t2) }, options), symmetric, { relative: 2e-4 });
  const spread = estimates({ t1, t2 }, options);
  expectClose(
    [0, 5, 10, 15, 2, 8].map((at) => spread[at]),
    [4.7133, 2.1129, 1.653, 1.065, 3.1439, 1.5558],
    { relative: 0.003 },
  );
});

test("runs of order statistics give the term-by-term sum to three digits and more", () => {
  const [n, degree, bandwidth] = [3000, 30, 4];
  const { t1, t2 } = simulate(crossRatio, { design: "gumbel", n }).data;
  const copula = bernsteinSurvivalCopula(t1, t2, degree);
  const sorted = t1.slice().sort();
  for (const [time1, time2] of [
    [2, 2],
    [25, 10],
    [90, 50],
  ]) {
    const v = sum(t2.map((time) => normalCdf((time - time2) / bandwidth))) / (n + 1);
    let [equal, greater] = [0, 0];
    sorted.forEach((time, j) => {
      const [at, before] = [copula((n - j - 1) / (n + 1), v), copula((n - j) / (n + 1), v)];
      const kernel = normalDensity((time1 - time) / bandwidth);
      equal += (kernel * at.density) / before.dv;
      greater += (kernel * at.du) / before.value;
    });
    const options = { degree, bandwidth, times1: [time1], times2: [time2], direction: "first" };
    expectClose(estimates({ t1, t2 }, options), equal / greater, { relative: 2e-4 });
  }
});

test("order 1 gives 1; swapping, reordering, shifting and scaling change nothing, with ties too", () => {
  const pairs = fc.array(fc.tuple(fc.nat(12), fc.nat(12)), { minLength: 5, maxLength: 40 });
  fc.assert(
    fc.property(pairs, (drawn) => {
      const rows = [[0, 12], [12, 0], ...drawn].map(([t1, t2]) => ({ t1, t2 }));
      const at = { degree: 6, bandwidth: [1, 2], times1: [3.5], times2: [6.5] };
      const expected = estimates(rows, at);
      expectClose(estimates(rows, { ...at, degree: 1 }), 1);
      expectClose(estimates(rows.toReversed(), at), expected);
      const moved = { formula: "~ I(10 * t2 + 7) + t1", degree: 6, bandwidth: [20, 1], times1: [72], times2: [3.5] };
      expectClose(estimates(rows, moved), expected);
    }),
    { seed: 1, numRuns: 30 },
  );
});

test.each([
  ["clayton", 500, 3.7, 4.2],
  ["clayton", 800, 3.6, 4.1],
  ["frank", 800, 0.17, 0.24],
  ["gumbel", 500, 0.82, 1],
])(
  "the integrated error of Table 1 for %s and n = %d",
  (name, n, least, most) => {
    const u = Array.from({ length: 99 }, (_, k) => 1 - (k + 1) / 100);
    const grid = RATES.map((rate) => u.map((value) => -Math.log(value) / rate));
    const truth = u.flatMap((a) => u.map((b) => families[name].crossRatio(a, b)));
    const weights = u.flatMap((a) => u.map((b) => 1e-4 / (a * b)));
    const smoothing = { degree: 25, bandwidths: [7.4, 7.4], direction: "symmetric", margins: "smoothed" };
    const errors = Array.from({ length: 40 }, (_, k) => {
      const { t1, t2 } = simulator.designs[name].generate(n, new Random(k)).data;
      const error = addScaled(smoothPairs([marginOf(t1), marginOf(t2)], smoothing)(grid).estimate, -1, truth);
      return dot(
        weights,
        error.map((value) => value * value),
      );
    });
    expect(mean(errors)).toBeGreaterThan(least);
    expect(mean(errors)).toBeLessThan(most);
  },
  60_000,
);

test("both standard errors are near the simulated one, and predict repeats the surface", () => {
  const at = { ...base, degree: 25, bandwidth: 7.4, times1: [23.1], times2: [13.9] };
  const sets = Array.from({ length: 60 }, (_, seed) => simulate(crossRatio, { seed }).data);
  const rows = sets.map((data) => crossRatio(data, { ...at, variance: "asymptotic" }).tables.surface[0]);
  expectClose([mean(pluck(rows, "stdError")), standardDeviation(pluck(rows, "estimate"))], [0.11, 0.13], {
    absolute: 0.025,
  });
  const fit = crossRatio(sets[0], { ...at, bootstrap: 60 });
  const predicted = crossRatio.predict(fit, { t1: [1, 23.1], t2: [5, 13.9] }, { bootstrap: 60 })[1];
  expectClose(predicted.estimate, rows[0].estimate);
  expectClose([fit.tables.surface[0].stdError, predicted.stdError], [0.13, 0.13], { absolute: 0.04 });
});

test("tuning takes the candidate of least error, and leaves a given degree alone", () => {
  const { statistics, tables } = crossRatio(simulate(crossRatio, { n: 150 }).data, {
    ...base,
    degree: 12,
    tuning: "bootstrap",
  });
  const { mse, ...best } = tables.tuning.toSorted((a, b) => a.mse - b.mse)[0];
  expect([statistics, statistics.degree, tables.tuning.length, mse > 0]).toEqual([best, 12, 4, true]);
});

test("faults are named", () => {
  for (const formula of ["~ Surv(t1, t1 > 1) + t2", "Surv(t1, t1 > 1) ~ t2"])
    expect(() => crossRatio(toy, { formula })).toThrow(/fully observed/);
  const t1 = Array.from({ length: 400 }, (_, i) => i);
  const fit = crossRatio({ t1, t2: t1 }, { ...base, times1: [20, 390, 500], times2: [280, 390] });
  expect(warningCodes(fit)).toEqual(["outside-data", "empty-region", "upper-tail"]);
  expect(fit.tables.surface.at(-1).estimate).toBeNaN();
});
