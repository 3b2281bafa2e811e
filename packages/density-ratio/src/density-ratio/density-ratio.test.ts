import {
  columnsOf,
  expectClose,
  expectCovariance,
  pluck,
  referenceValues,
  studyData,
  warningCodes,
} from "@estimand/conformance";
import { dot, sum } from "@estimand/core-linalg";
import { toTable } from "@estimand/formula";
import { gaussLegendre, mean, normalCdf, Random, sample, standardDeviation, variance } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import csv from "../data/radon.csv?raw";
import { sharesOf } from "../engine/tilts/likelihood";
import { fitRatios } from "../engine/tilts/solve";
import { densityRatio } from "./estimator";
import { readData } from "./read";
import { gammaAutoregression } from "./series";

const radon = columnsOf(csv);
const base = { formula: "county ~ radon + log(radon)", reference: "RAMSEY", above: [4] };
const redundant = { ...base, formula: "county ~ radon + log(radon) + I(log(radon)^2)" };
const statistics = (fit) => pluck(fit.tests, "statistic");
const of = (rows, name) => rows.filter((row) => row.sample === name);
const withError = ({ estimate, stdError }) => [estimate, stdError];
const six = { absolute: 1e-6 };

describe("radon in three counties", () => {
  test("a common tilt, as drmdel 1.3.2", () => {
    const fit = densityRatio(radon, { ...base, probabilities: [0.25, 0.5, 0.9] });
    expect(pluck(fit.coefficients, "term").slice(0, 4)).toEqual([
      "ANOKA:(Intercept)",
      "ANOKA:radon",
      "ANOKA:log(radon)",
      "HENNEPIN:(Intercept)",
    ]);
    expectClose(
      pluck(fit.coefficients, "estimate"),
      [0.529676, 0.045415, -0.67282, -0.47282, 0.124436, -0.035431],
      six,
    );
    expectClose(pluck(fit.coefficients, "stdError"), [0.373798, 0.22722, 0.786685, 0.375944, 0.188939, 0.731924], six);
    expectClose(
      [...statistics(fit), fit.tests[0].pValue, fit.statistics.logLik],
      [13.986643, 12.229364, 0.0073378, -983.696864],
      six,
    );
    expectClose(
      pluck(densityRatio.predict(fit, undefined, { at: [2, 4, 10], sample: "RAMSEY" }), "cdf"),
      [0.253672, 0.63584, 0.97949],
      six,
    );
    expectClose(pluck(of(fit.tables.quantiles, "RAMSEY"), "quantile"), [2, 3.1, 6.46039], six);
    expectClose(withError(fit.tables.probabilities[0]), [0.36416, 0.06969], six);
    expect(fit.tables.probabilities[0].alone).toBe(
      mean(radon.radon.filter((_, i) => radon.county[i] === "RAMSEY").map((x) => Number(x > 4))),
    );
    expect(warningCodes(fit)).toEqual([]);
  });

  test("a tilt for each sample", () => {
    const fit = densityRatio(radon, {
      ...base,
      tilts: { HENNEPIN: "log(radon)", ANOKA: "radon + I(log(radon)^2)" },
      above: [10],
    });
    expectClose(
      [fit.statistics.logLik, ...withError(fit.tables.probabilities[0])],
      [-984.068134, 0.032742, 0.016847],
      six,
    );
  });

  test("empty tilts give the pooled share, with its binomial error", () => {
    const fit = densityRatio(radon, { ...base, tilts: { HENNEPIN: "1", ANOKA: "1" } });
    expectClose(withError(fit.tables.probabilities[0]), [0.396825, 0.035587], six);
    expectClose(fit.statistics.aic, 1981.38, { absolute: 0.001 });
  });

  test("the AIC chooses the tilts, and the tests keep every term", () => {
    const fit = densityRatio(radon, { ...redundant, select: "aic", bootstrap: 0 });
    expect(pluck(fit.tables.samples, "tilt")).toEqual(["(reference)", "log(radon)", "radon"]);
    expectClose(fit.statistics.aic, 1971.44, { absolute: 0.001 });
    expectClose(statistics(fit), statistics(densityRatio(radon, redundant)));
    expect(warningCodes(fit)).toEqual(["after-selection"]);
  });

  test("the pruned search misses no choice within 10 of the least AIC", () => {
    const all = referenceValues("density-ratio-fusion")
      .own_R_check.radon_aic.aic.flat()
      .sort((a, b) => a - b);
    const { selection } = densityRatio(radon, { ...redundant, select: "aic", bootstrap: 0 }).tables;
    expectClose(
      pluck(selection, "aic"),
      all.filter((aic) => aic <= all[0] + 10),
      { absolute: 1e-4 },
    );
  });

  test("one pass of z tests drops terms that matter together, and backward elimination does not", () => {
    const [wald, backward] = ["wald", "backward"].map((select) =>
      densityRatio(radon, { ...base, select, bootstrap: 0 }),
    );
    expect(wald.coefficients).toEqual([]);
    expect(backward.coefficients.length).toBeGreaterThan(0);
    const resampled = densityRatio(radon, { ...base, select: "backward" });
    expect(resampled.tables.probabilities[0].stdError).toBeGreaterThan(backward.tables.probabilities[0].stdError);
  });

  test("a hypothesis of no slopes is the test of equality, and one that the fit meets has statistic 0", () => {
    const slopes = ["ANOKA:radon", "ANOKA:log(radon)", "HENNEPIN:radon", "HENNEPIN:log(radon)"];
    const fit = densityRatio(radon, { ...base, hypothesis: slopes.map((term) => `\`${term}\` == 0`) });
    expectClose(statistics(fit).slice(2), statistics(fit).slice(0, 2));
    const gap = fit.coefficients[4].estimate - fit.coefficients[1].estimate;
    const met = densityRatio(radon, { ...base, hypothesis: [`\`HENNEPIN:radon\` == \`ANOKA:radon\` + ${gap}`] });
    expectClose(statistics(met).slice(2), [0, 0], six);
  });

  test("density, distribution function, quantiles and draws agree", () => {
    const fit = densityRatio(radon, base);
    const ask = (asked) => densityRatio.predict(fit, undefined, { ...asked, sample: "ANOKA" });
    const { nodes, weights } = gaussLegendre(200, -5, 30);
    expectClose(dot(pluck(ask({ at: [...nodes] }), "density"), weights), 1, { absolute: 1e-4 });
    const [{ cdf, cdfLower, cdfUpper }] = ask({ at: [4] });
    const [tail] = of(fit.tables.probabilities, "ANOKA");
    expectClose([cdf, cdfLower, cdfUpper], [1 - tail.estimate, 1 - tail.upper, 1 - tail.lower]);
    expectClose(ask({ probabilities: [cdf] })[0].quantile, 4, { absolute: 0.1 });
    expectClose(mean(ask({ draws: 20_000 }).map(({ x }) => Number(x <= 4))), cdf, { absolute: 0.01 });
  });
});

test("two samples of a binary term give the odds ratio of their table, with Woolf's error", () => {
  const counts = [30, 10, 12, 18];
  const rows = counts.flatMap((count, cell) => Array(count).fill({ sample: cell >> 1, x: cell & 1 }));
  const fit = densityRatio(rows, { formula: "sample ~ x", above: [0.5] });
  expectClose(pluck(fit.coefficients, "estimate"), [Math.log(0.4 / 0.75), Math.log(4.5)]);
  expectClose(fit.coefficients[1].stdError, Math.sqrt(sum(counts.map((count) => 1 / count))));
  expectClose(fit.tables.probabilities.map(withError), [0.25, Math.sqrt(0.1875 / 40), 0.6, Math.sqrt(0.24 / 30)]);
});

test("masses match each sample's means; complements, affine terms and another reference change no probability", () => {
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const { data } = simulate(densityRatio, { design: "null", n: 90, seed });
      const options = { formula: "sample ~ x + log(x)", above: [0.5] };
      const fit = densityRatio(data, options);
      const [alpha, linear, logarithmic] = pluck(fit.coefficients, "estimate");
      const masses = pluck(fit.tables.masses, "mass");
      const tilted = masses.map(
        (mass, i) => mass * Math.exp(alpha + linear * data.x[i] + logarithmic * Math.log(data.x[i])),
      );
      expectClose([sum(masses), sum(tilted), dot(tilted, data.x)], [1, 1, mean(data.x.slice(30, 60))]);
      const answer = (changes) =>
        withError(of(densityRatio(data, { ...options, ...changes }).tables.probabilities, "1")[0]);
      const [estimate, stdError] = answer({});
      expectClose(answer({ above: undefined, below: [0.5] }), [1 - estimate, stdError]);
      expectClose(answer({ above: undefined, regions: ["x > 0.5"] }), [estimate, stdError]);
      expectClose(answer({ formula: "sample ~ I(3 * x + 1) + I(x - log(x))" }), [estimate, stdError]);
      expectClose(answer({ reference: "1" }), [estimate, stdError]);
    }),
    { seed: 1, numRuns: 10 },
  );
});

test("pairs: a rectangle's probability is unbiased, and its error and that of a difference of medians are the simulated ones", () => {
  const fits = Array.from({ length: 150 }, (_, seed) => {
    const random = new Random(seed);
    const group = sample(400, (i) => Number(i >= 100));
    const [x, y] = [0.5, -0.5].map((shift) => group.map((k) => k * shift + random.normal()));
    return densityRatio(
      { group, x, y },
      { formula: "group ~ x + y", regions: ["x > 0.5 & y <= 0"], probabilities: [0.5] },
    ).tables;
  });
  const [rectangles, differences] = [
    fits.map((fit) => fit.probabilities[0]),
    fits.map((fit) => fit.quantileDifferences[0]),
  ];
  expectClose(mean(pluck(rectangles, "estimate")), normalCdf(-0.5) / 2, { absolute: 0.005 });
  expectClose(mean(pluck(rectangles, "stdError")), standardDeviation(pluck(rectangles, "estimate")), {
    relative: 0.15,
  });
  expectClose(mean(pluck(differences, "stdError")), standardDeviation(pluck(differences, "difference")), {
    relative: 0.15,
  });
}, 60_000);

test("the integrated errors of the distribution function are those of Zhang (2024, Table 1.1)", () => {
  const errorsOf = (design) => {
    const runs = Array.from({ length: 1000 }, (_, seed) => {
      const { data, options } = simulate(densityRatio, { design, seed });
      const { pooled, tilts } = readData(toTable(data), { ...options, dependent: false }, {});
      const shares = sharesOf(pooled, fitRatios(pooled, tilts)).data;
      const steps = new Float64Array(1001);
      data.x.forEach((x, i) => (steps[Math.min(1000, Math.floor(100 * x))] += shares[3 * i] / 200));
      let below = 0;
      const gaps = steps.subarray(0, 1000).map((step, k) => (below += step) + Math.expm1(-0.02 * (k + 1)));
      return [sum(gaps.map(Math.abs)), 100 * dot(gaps, gaps)];
    });
    return [0, 1].map((j) => mean(pluck(runs, j)));
  };
  const [variable, common] = ["variable-tilts", "common-tilt"].map(errorsOf);
  expectClose([variable[0], common[0]], [3.273, 3.791], { relative: 0.06 });
  expectClose([variable[1], common[1]], [9.137, 10.66], { relative: 0.12 });
}, 60_000);

describe("time series", () => {
  test("two halves of a decade of stock returns", () => {
    const [independent, dependent] = [false, true].map((isDependent) =>
      densityRatio(studyData("sp500-returns"), {
        formula: "I(day > 1390) ~ ret + I(ret^2)",
        below: [-2],
        dependent: isDependent,
      }),
    );
    const slopes = (fit) => fit.coefficients.slice(1).map(withError);
    expectClose(slopes(independent), [0.045629, 0.047452, 0.289571, 0.033945], six);
    expectClose(slopes(dependent), [0.045629, 0.044338, 0.289571, 0.06234], six);
    expectClose([statistics(independent)[1], ...statistics(dependent)], [73.39848, 25.12999], { absolute: 1e-4 });
    expectClose(
      [independent, dependent].map((fit) => withError(fit.tables.probabilities[0])),
      [0.008178, 0.001742, 0.008178, 0.002671],
      six,
    );
  });

  test("a lag stays within its sample, and shifted terms count once in the test", () => {
    const { data, options } = simulate(densityRatio, { design: "lagged-null", n: 600 });
    const fit = densityRatio(data, options);
    expect([fit.dropped, fit.tests[0].df]).toEqual([2, 3]);
    const order = Array.from({ length: 600 }, (_, i) => (i >> 1) + 300 * (i & 1));
    const interleaved = order.map((i) => ({ sample: data.sample[i], x: data.x[i] }));
    expectClose(statistics(densityRatio(interleaved, options)), statistics(fit));
    expect(warningCodes(densityRatio(data, { ...options, dependent: false }))).toEqual(["lags-without-dependence"]);
  });

  test("a negative variance falls back on Bartlett's window", () => {
    const random = new Random(2);
    const data = {
      sample: sample(400, (i) => Number(i >= 200)),
      x: sample(400, (i) => (i % 2) + 0.1 * random.normal()),
    };
    const options = { formula: "sample ~ x", dependent: true, maxLag: 1 };
    const fit = densityRatio(data, options);
    expect(warningCodes(fit)).toEqual(["kernel-fallback"]);
    expect(fit.coefficients).toEqual(densityRatio(data, { ...options, kernel: "bartlett" }).coefficients);
  });

  test("the gamma autoregression has its margin and its correlation", () => {
    const x = gammaAutoregression(100_000, { shape: 3, rate: 1.5, ar: 0.5 }, new Random(1));
    const covariance = dot(x.subarray(1), x.subarray(0, -1)) / (x.length - 1) - mean(x) ** 2;
    expectClose([mean(x), variance(x), covariance], [2, 4 / 3, 2 / 3], { relative: 0.03 });
  });
});

test("faults are named", () => {
  const fitting = (options) => () => densityRatio(radon, { ...base, ...options });
  expect(fitting({ formula: "I(radon > 3) ~ radon", reference: undefined })).toThrow(/samples are separated/);
  expect(fitting({ formula: "county ~ log(radon - 1)" })).toThrow(/log\(radon - 1\) is undefined in row 5/);
  expect(fitting({ reference: "DAKOTA" })).toThrow(/no sample "DAKOTA"/);
  expect(fitting({ tilts: { RAMSEY: "radon" } })).toThrow(/is the reference/);
  expect(fitting({ hypothesis: ["`ANOKA:radon`^2 == 1"] })).toThrow(/must be linear/);
  expect(fitting({ maxLag: 3 })).toThrow(/for dependent data/);
  expect(warningCodes(fitting({ formula: "county ~ radon + I(2 * radon)" })())).toEqual(["collinear"]);
  const far = fitting({ above: [100], below: [0.45] })();
  expect(warningCodes(far)).toEqual(["empty-region", "beyond-reference"]);
  expect(far.tables.probabilities[0].estimate).toBeNaN();
});

test("the covariance of two samples is that of R's glm, less what fixed sizes take from the intercept", () => {
  const fit = densityRatio(radon, { ...base, subset: "county != 'HENNEPIN'" });
  const glm = [
    [0.192845768, -0.0249581538, -0.051256482],
    [-0.0249581538, 0.0918951496, -0.280844771],
    [-0.051256482, -0.280844771, 0.979598441],
  ];
  glm[0][0] -= 1 / 52 + 1 / 32;
  expectClose(fit.covariance.matrix, glm, { relative: 1e-6 });
});

test.each([{ dependent: true }, { dependent: true, kernel: "bartlett" }, { tilts: { ANOKA: "1" } }])(
  "the covariance agrees with the errors under %o",
  (options) => {
    expectCovariance(densityRatio(radon, { ...base, ...options }));
  },
);

test("terms are labelled by their sample", () => {
  const { termLabels } = densityRatio(radon, { ...base, formula: "county ~ I(radon^2)" });
  expect(Object.values(termLabels).slice(0, 2)).toEqual(["ANOKA: Intercept", "ANOKA: radon^2"]);
});

test("the interval plain is wald", () => {
  const [plain, wald] = ["plain", "wald"].map((interval) => densityRatio(radon, { ...base, interval }));
  const { estimate, stdError, upper } = plain.tables.probabilities[0];
  expectClose(upper, estimate + 1.959964 * stdError, six);
  expect(plain.tables).toEqual(wald.tables);
  expect(densityRatio.predict(plain, undefined, { at: [4] })).toEqual(
    densityRatio.predict(wald, undefined, { at: [4] }),
  );
});

test("the dependence of lagged rows is checked only where there are lags", () => {
  const passed = (options) =>
    densityRatio(radon, { ...base, ...options }).checks.find(({ name }) => /lagged/.test(name))?.passed;
  const formula = "county ~ radon + lag(radon)";
  expect([{}, { formula }, { formula, dependent: true }].map(passed)).toEqual([undefined, false, true]);
});
