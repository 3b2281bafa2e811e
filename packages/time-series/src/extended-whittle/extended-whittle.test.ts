import {
  crossProduct,
  fromColumns,
  invertPositiveDefinite,
  leastSquares,
  matrix,
  multiply,
} from "@estimand/core-linalg";
import { columnsOf, expectClose, pluck, sharedData, sharedTest, warningCodes } from "@estimand/conformance";
import { Random, sample } from "@estimand/probability";
import { sameRows, simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import csv from "../data/sunspots-annual.csv?raw";
import { extendedWhittle } from "./estimator";
import { circularFilter, fromPartials, hasRootsWithin } from "./moving-average";

const sunspots = columnsOf(csv);
const published = extendedWhittle.example.options;
const estimates = (fit) => pluck(fit.coefficients, "estimate");
const errors = (fit) => pluck(fit.coefficients, "stdError");
const drawn = (design, n, seed = 1) => simulate(extendedWhittle, { design, n, seed });
const noise = (n, random = new Random(3)) => sample(n, () => random.normal());
const rowsOf = (data, from, to) =>
  Object.fromEntries(Object.entries(data).map(([name, values]) => [name, Array.from(values).slice(from, to)]));

const power = (values, angle) =>
  [Math.cos, Math.sin].reduce(
    (total, wave) => total + values.reduce((sum, value, t) => sum + value * wave(angle * t), 0) ** 2,
    0,
  );

/** Wang's equations 2.18 and, with `ar`, 2.12, term by term. */
function naiveCriterion(z, ma, ar = []) {
  let total = 0;
  for (let j = 1; j < z.length; j++) {
    const angle = (2 * Math.PI * j) / z.length;
    total += (power(z, angle) * power([1, ...ar.map((value) => -value)], angle)) / power([1, ...ma], angle);
  }
  return total / z.length ** 2;
}

describe("the criterion", () => {
  test.each([7, 16, 31, 97])("the circular filter gives the periodogram sum at length %d", (n) => {
    const random = new Random(n);
    for (const order of [1, 2, 3, 4]) {
      const ma = fromPartials(Array.from({ length: order }, () => random.between(-0.98, 0.98)));
      expect(hasRootsWithin(ma, 1)).toBe(true);
      const raw = noise(n, random);
      const z = raw.map((value) => value - raw.reduce((a, b) => a + b) / n);
      const filtered = circularFilter(ma, n)(matrix(n, 1, z.slice())).data;
      expectClose(filtered.reduce((total, value) => total + value ** 2, 0) / n, naiveCriterion(z, ma), {
        relative: 1e-9,
      });
    }
  });

  test.each(["extended", "classical"])("an %s ARMA(1, 2) fit is its minimum", (method) => {
    const { y } = drawn("arma", 101).data;
    const fit = extendedWhittle({ y }, { formula: "~ y", ar: 1, ma: 2, method });
    const at = ([ar, ...ma]) =>
      method === "classical"
        ? naiveCriterion(y, ma, [ar])
        : naiveCriterion(
            y.slice(1).map((value, t) => value - ar * y[t]),
            ma,
          );
    const best = estimates(fit).slice(1);
    expectClose(fit.statistics.sigma2, at(best), { relative: 1e-9 });
    for (const j of best.keys())
      for (const by of [-1e-4, 1e-4]) expect(at(best.with(j, best[j] + by))).toBeGreaterThan(at(best));
  });

  test("with no moving average it is least squares", () => {
    const { y, x } = drawn("armax", 200).data;
    const ols = leastSquares(fromColumns([y.slice(1).fill(1), y.slice(0, -1), x.slice(1)]), y.slice(1));
    const fit = extendedWhittle({ y, x }, { formula: "y ~ x", ar: 1, ma: 0 });
    expectClose([...estimates(fit), fit.statistics.sigma2], [...ols.coefficients, ols.residualSumOfSquares / 199], {
      relative: 1e-10,
    });
  });

  test("and has the covariance of least squares, or White's", () => {
    const { y, x } = drawn("armax", 200).data;
    const design = fromColumns([y.slice(1).fill(1), y.slice(0, -1), x.slice(1)]);
    const bread = invertPositiveDefinite(crossProduct(design));
    const fitOf = (variance) => extendedWhittle({ y, x }, { formula: "y ~ x", ar: 1, ma: 0, variance });
    const { covariance, statistics, model } = fitOf("model");
    expectClose(
      covariance.matrix.flat(),
      bread.data.map((value) => value * statistics.sigma2),
    );
    const meat = crossProduct(
      design,
      Float64Array.from(model.residuals, (residual) => residual ** 2),
    );
    for (const variance of ["robust", "hc"])
      expectClose(fitOf(variance).covariance.matrix.flat(), multiply(multiply(bread, meat), bread).data);
  });

  test.each(["ar", "tar", "lstar"])("a large level changes nothing of a %s fit", (model) => {
    const { y } = drawn("lstar-unknown-switch", 300).data;
    const [plain, raised] = [0, 1e6].map((level) =>
      extendedWhittle({ y: y.map((value) => value + level) }, { formula: "~ y", model, ar: 1, ma: 1 }),
    );
    expect(raised.convergence.converged).toBe(true);
    expectClose(raised.statistics.sigma2, plain.statistics.sigma2);
  });
});

describe("published fits", () => {
  test("Wang's sunspot model", () => {
    const fit = extendedWhittle(sunspots, published);
    expectClose(
      estimates(fit),
      [
        0.8452862, 1.4006861, -0.4439774, -0.1344162, 0.0581461, 1.4297164, 1.8600783, -1.4063843, 0.4113672, 0.0436996,
        -0.5160078,
      ],
      { absolute: 2e-6 },
    );
    expectClose([errors(fit)[0], errors(fit)[10]], [0.3678287, 0.1094723], { absolute: 1e-6 });
    expectClose([fit.n, fit.statistics.sigma2, fit.statistics.meanSquaredResidual], [272, 3.8143129, 3.8176187]);
    expectClose([fit.statistics.bicWhittle, ...pluck(fit.tests, "pValue")], [1.5601, 0.05717, 0.16078], {
      absolute: 5e-5,
    });
    expectClose(pluck(fit.tables.forecast, "plugIn").slice(0, 3), [163.0864167, 142.8911171, 105.5506045]);
    expect(fit.warnings).toEqual([]);
  });

  test.each([
    [1, [14.1121781, 21.2379936, 31.9327167, 32.867293]],
    [0, [15.2933395, 22.2108858, 30.8574254, 33.4593511]],
  ])("its rolling forecasts with MA(%d), from the whole file or the new rows", (ma, expected) => {
    const fit = extendedWhittle(sunspots, { ...published, ma });
    for (const rows of [sunspots, rowsOf(sunspots, 280), rowsOf(sunspots, 275)]) {
      const { horizons } = extendedWhittle.score(fit, rows).tables;
      expectClose(
        [0, 1, 4, 9].map((k) => horizons[k].rmse),
        expected,
      );
    }
  });

  sharedTest("the El Niño model, with fixed seasonal offsets", () => {
    const data = sharedData("nino34");
    const low = [0.114, 0.354, 0.34, 0.177, 0.04, 0.097, -0.036, -0.177, -0.166, -0.37, -0.183, 0];
    const high = [-0.159, -0.569, -0.535, -0.269, -0.037, -0.078, 0.061, 0.218, 0.162, 0.651, 0.252, 0];
    const smoothness = 1.196 / 0.835;
    const season = data.month.map(
      (month, t) =>
        low[month - 1] + high[month - 1] / (1 + Math.exp(-smoothness * ((data.anomaly[t - 1] ?? 0) + 0.447))),
    );
    const options = {
      formula: "anomaly ~ offset(season)",
      subset: "year <= 2007",
      model: "lstar",
      delay: 1,
      threshold: -0.447,
    };
    const fit = extendedWhittle({ ...data, season }, { ...options, smoothness, maxAr: 6, ma: 1 });
    const criteria = pluck(
      fit.tables.selection.toSorted((a, b) => a.ar - b.ar),
      "sigma2",
    );
    expectClose(criteria, [0.052979, 0.0509922, 0.0502392, 0.048473, 0.0481342, 0.0479114], { absolute: 1e-6 });
    expect([fit.n, fit.statistics.ar]).toEqual([690, 4]);
  });
});

describe("searches", () => {
  test.each([1, 2, 3, 4])("the threshold is the best of all splits (seed %d)", (seed) => {
    const { y } = drawn("tar", 80 + seed, seed).data;
    const options = { formula: "~ y", model: "tar", ar: 1, ma: 1, delay: 2, horizon: 0 };
    const fewest = Math.ceil(0.15 * (y.length - 2));
    const splits = Array.from(
      y
        .slice(0, -2)
        .sort()
        .slice(fewest - 1, -fewest),
    );
    const least = Math.min(
      ...splits.map((threshold) => extendedWhittle({ y }, { ...options, threshold }).statistics.sigma2),
    );
    expectClose(extendedWhittle({ y }, options).statistics.sigma2, least, { relative: 1e-9 });
  });

  test("orders and delay are recovered", () => {
    const { statistics } = extendedWhittle(drawn("tar", 600).data, {
      formula: "~ y",
      model: "tar",
      maxAr: 3,
      maxDelay: 3,
    });
    expect([statistics.ar, statistics.ma, statistics.delay]).toEqual([1, 1, 2]);
  });

  test("a smooth transition equals its own formula, in estimates, errors and forecasts", () => {
    const { data, options } = drawn("lstar-unknown-switch", 500);
    const built = extendedWhittle(data, { ...options, variance: "hc" });
    const mean = "a + b * lag(y) + (c + d * lag(y)) / (1 + exp(-g * (lag(y, 1) - m)))";
    const written = extendedWhittle(data, {
      formula: "~ y",
      mean,
      start: { a: 1, c: -2, g: 2 },
      ma: 1,
      variance: "hc",
    });
    for (const read of [
      estimates,
      errors,
      (fit) => fit.covariance.matrix.flat(),
      (fit) => pluck(fit.tables.forecast, "upper"),
    ])
      expectClose(read(written), read(built), { absolute: 1e-4 });
  });

  test("a sharp threshold has no covariance, and terms are labelled by regime", () => {
    const { data, options } = drawn("tar", 200);
    const { covariance, termLabels } = extendedWhittle(data, options);
    expect(covariance.matrix[0].map(Number.isNaN)).toEqual(covariance.terms.map((term) => term === "threshold"));
    expect(termLabels).toMatchObject({ "low:ar1": "Lag 1, low regime", ma1: "Moving average, lag 1" });
  });

  test("a mean function equals the linear model", () => {
    const { data, options } = drawn("armax", 200);
    const mean = ([a, b, c], [last], [x]) => ({ value: a + b * last + c * x, gradient: [1, last, x] });
    const fit = extendedWhittle(data, { ...options, mean, start: { a: 0, b: 0, c: 0 } });
    expectClose(estimates(fit), estimates(extendedWhittle(data, options)), { absolute: 1e-6 });
  });
});

describe("forecasts", () => {
  test("follow the fitted equation through new rows and future inputs", () => {
    const { data } = drawn("armax", 203);
    const fit = extendedWhittle(rowsOf(data, 0, 200), { formula: "y ~ x", ar: 1, ma: 2 });
    const [a, b, c, first, second] = estimates(fit);
    const [older, last] = fit.model.residuals.slice(-2);
    const step = a + b * data.y[199] + c * data.x[200] + first * last + second * older;
    expectClose(extendedWhittle.predict(fit, { x: [data.x[200]] })[0].plugIn, step);
    const next = a + b * data.y[200] + c * data.x[201] + first * (data.y[200] - step) + second * last;
    const rows = extendedWhittle.predict(fit, { x: data.x, y: data.y.slice().fill(NaN, 201) });
    expectClose(pluck(rows, "plugIn"), [next, a + b * next + c * data.x[202] + second * (data.y[200] - step)]);
    expect(() => extendedWhittle.predict(fit)).toThrow(/inputs at each future time/);
  });

  test("take their number of paths under either name, and call their mean the estimate", () => {
    const { data, options } = drawn("arma", 100);
    const fit = extendedWhittle(data, { ...options, paths: 50 });
    expect(fit.tables.forecast).toEqual(extendedWhittle(data, { ...options, bootstrap: 50 }).tables.forecast);
    const rows = extendedWhittle.predict(fit, undefined, { paths: 20 });
    expect(rows).toEqual(extendedWhittle.predict(fit, undefined, { bootstrap: 20 }));
    expect(pluck(rows, "estimate")).toEqual(pluck(rows, "mean"));
  });

  test("never see the values that they predict", () => {
    const { data } = drawn("arma", 200);
    const fit = extendedWhittle(rowsOf(data, 0, 150), { formula: "y ~ lag(y, 3)", ar: 1, ma: 1 });
    expect(() => extendedWhittle.score(fit, data)).toThrow(/made from the series/);
  });
});

describe("faults", () => {
  const y = noise(120);
  const fitOf = (data, options = {}) => extendedWhittle(data, { formula: "~ y", ar: 1, ma: 1, ...options });
  const year = Array.from(y, (_, t) => 1900 + t + Number(t >= 50));

  test.each([
    [{ y: y.with(40, NaN) }, {}, /gap in row 41, where y is missing/],
    [{ y, year }, { subset: "year != 1910" }, /gap in row 11, where the subset/],
    [{ y, year }, { time: "year" }, /gap at row 51/],
    [{ y, year: year.toReversed() }, { time: "year" }, /goes back/],
    [{ y: y.map(() => 2) }, {}, /constant/],
    [{ y: y.slice(0, 12) }, { ar: 4 }, /too short/],
    [{ y, x: y }, { formula: "y ~ x" }, /duplicates/],
    [{ y: y.map((_, t) => t) }, {}, /deterministic/],
    [{ y }, { model: "tar", threshold: 9 }, /0 above/],
    [{ y }, { ar: undefined, mean: "a + b * y^2" }, /present value/],
    [{ y }, { threshold: 0 }, /needs a model with regimes/],
    [{ y }, { ar: undefined, mean: "log(a * lag(y))" }, /undefined at the starting values/],
  ])("refusal %#", (data, options, message) => expect(() => fitOf(data, options)).toThrow(message));

  test("missing ends are dropped and counted", () => {
    expect(fitOf({ y: y.with(0, NaN).with(119, NaN) })).toMatchObject({ n: 117, dropped: 2 });
  });

  test("rows that serve only as lags are not among those used", () => {
    const longer = fitOf({ y }, { ar: 2 });
    expect(sameRows(fitOf({ y }), longer)).toBe(false);
    expect(sameRows(fitOf({ y }, { lags: [2], ar: undefined }), longer)).toBe(true);
    expect(sameRows(fitOf({ y: y.with(0, 9) }), fitOf({ y }))).toBe(false);
  });

  test("checks are listed where they were made", () => {
    const names = ["invertible moving average", "stationary autoregression", "enough rows for the parameters"];
    const { data, options } = drawn("arma", 200);
    expect(extendedWhittle(data, options).checks).toEqual(names.map((name) => ({ name, passed: true })));
    expect(pluck(fitOf({ y }, { model: "tar", ma: 0 }).checks, "name")).toEqual(names.slice(2));
  });

  test("doubts are named", () => {
    expect(warningCodes(fitOf({ y, year }, { ma: 0 }))).toEqual(["uneven-time"]);
    const x = noise(120, new Random(4));
    expect(warningCodes(fitOf({ y, x, z: x }, { formula: "y ~ x + z", ma: 0 }))).toEqual(["collinear"]);
    const overDifferenced = y.map((value, t) => value - y.at(t - 1));
    const boundary = fitOf({ y: overDifferenced }, { ar: 0 });
    expect([warningCodes(boundary), errors(boundary)[1]]).toEqual([["invertibility-boundary"], NaN]);
    let level = 0;
    expect(warningCodes(fitOf({ y: y.map((value) => (level += value)) }))).toContain("near-unit-root");
  });
});
