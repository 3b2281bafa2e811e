import { crossProduct, fromColumns, inverseOrNaN, matrix, multiplyVector } from "@estimand/core-linalg";
import { normalCdf, Random, sample } from "@estimand/probability";
import { describe, expect, test } from "vitest";
import * as m from "./index";

/** What one check told its context. */
function told(checking) {
  const said = { checks: [], warnings: [] };
  const passed = checking({
    checked: (check) => said.checks.push(check),
    warn: (code, message) => said.warnings.push({ code, message }),
  });
  return { passed, ...said };
}

function shareFailing(checking, count = 400) {
  const random = new Random(1);
  return (
    sample(count, () => Number(!told((context) => checking(context, random)).passed)).reduce((a, b) => a + b) / count
  );
}

const normals = (n, random) => sample(n, () => random.normal());

test("a check is listed either way, and is worded only when it fails", () => {
  const unworded = { code: "poor-fit", message: () => expect.unreachable() };
  expect(told((context) => m.check(context, "shape", { passed: true, pValue: 0.4 }, unworded))).toEqual({
    passed: true,
    checks: [{ name: "shape", passed: true, pValue: 0.4 }],
    warnings: [],
  });
  expect(told((context) => m.check(context, "shape", false, { code: "poor-fit", message: "Bad." }))).toEqual({
    passed: false,
    checks: [{ name: "shape", passed: false }],
    warnings: [{ code: "poor-fit", message: "Bad." }],
  });
});

describe("independence", () => {
  const series = (n, rho, random) => {
    let last = 0;
    return sample(n, () => (last = rho * last + random.normal()));
  };

  test("has the p-value of R's Box.test", () => {
    // Box.test(sin((1:30)^2), 6, "Ljung-Box")
    const residuals = sample(30, (t) => Math.sin((t + 1) ** 2));
    expect(told((context) => m.checkIndependence(context, residuals, "")).checks[0].pValue).toBeCloseTo(
      0.379681957206,
      9,
    );
  });

  test("seldom fails on noise, and fails on a persistent series", () => {
    const failing = (n, rho) =>
      shareFailing((context, random) => m.checkIndependence(context, series(n, rho, random), ""));
    expect(failing(40, 0)).toBeLessThan(0.04);
    expect(failing(500, 0)).toBeLessThan(0.04);
    expect(failing(200, 0.5)).toBeGreaterThan(0.95);
  });

  test("is not listed where residuals are too few, or constant", () => {
    for (const residuals of [Float64Array.of(1, 2, 4), new Float64Array(50)])
      expect(told((context) => m.checkIndependence(context, residuals, "")).checks).toEqual([]);
  });
});

describe("model-based errors", () => {
  /** Least squares on one covariate, whose errors have the spread `spreadAt(x)`. */
  const regression = (n, spreadAt) => (context, random) => {
    const x = normals(n, random);
    const y = x.map((value) => spreadAt(value) * random.normal());
    const design = fromColumns([x.map(() => 1), x]);
    const inverse = inverseOrNaN(crossProduct(design));
    const moments = Float64Array.of(
      y.reduce((a, b) => a + b),
      y.reduce((total, value, i) => total + value * x[i], 0),
    );
    const fitted = multiplyVector(design, multiplyVector(inverse, moments));
    const residuals = y.map((value, i) => value - fitted[i]);
    const variance = residuals.reduce((total, value) => total + value * value, 0) / (n - 2);
    const scores = matrix(
      n,
      2,
      design.data.map((value, k) => (value * residuals[k >> 1]) / variance),
    );
    const covariance = matrix(
      2,
      2,
      inverse.data.map((value) => value * variance),
    );
    return m.checkSandwich(context, { names: ["intercept", "x"], scores, covariance }, "Set variance to robust.");
  };

  test("seldom fail under constant spread, and fail where it grows with the covariate", () => {
    expect(shareFailing(regression(40, () => 1))).toBeLessThan(0.03);
    expect(shareFailing(regression(500, () => 1))).toBeLessThan(0.03);
    expect(shareFailing(regression(500, Math.abs))).toBeGreaterThan(0.8);
  });

  test("name the term, the size of the trouble and the remedy", () => {
    const { warnings } = told((context) => regression(5000, Math.abs)(context, new Random(1)));
    // The sandwich's variance is E x⁴ = 3 times the model's.
    expect(warnings[0].message).toMatch(/for x \(1\.[678] times\).*Set variance to robust\.$/);
  });
});

test("a distribution fails one time in twenty when it is the true one, and nearly always when it is not", () => {
  const failing = (draw) =>
    shareFailing((context, random) => {
      const shares = sample(300, () => normalCdf(draw(random))).sort();
      const distance = Math.max(...shares.map((share, i) => Math.max(share - i / 300, (i + 1) / 300 - share)));
      return m.checkDistribution(context, distance, 300, { code: "poor-fit", message: "" });
    }, 1000);
  expect(Math.abs(failing((random) => random.normal()) - 0.05)).toBeLessThan(0.02);
  expect(failing((random) => -Math.log(random.uniform()) - 1)).toBeGreaterThan(0.99);
});

test("a fit falls below its baseline only where the baseline is clearly better", () => {
  const failing = (gain) =>
    shareFailing((context, random) =>
      m.checkBaseline(
        context,
        normals(100, random).map((noise) => noise + gain),
        "the linear model",
        "",
      ),
    );
  expect(failing(0)).toBeLessThan(0.03);
  expect(failing(-0.5)).toBeGreaterThan(0.95);
  const impossibleRow = Float64Array.of(1, 2, -Infinity);
  expect(told((context) => m.checkBaseline(context, impossibleRow, "the constant", "")).passed).toBe(false);
});

test("a coefficient rests on the rows, or the clusters, that influence it", () => {
  const influences = fromColumns([Float64Array.of(1, -1, 1, -1, 1, -1), Float64Array.of(3, 3, 0, 0, 0, 0)]);
  const counts = m.effectiveCounts(influences);
  expect(counts).toEqual([6, 2]);
  expect(m.effectiveCounts(influences, { codes: Int32Array.of(0, 1, 0, 1, 0, 1), count: 2 })).toEqual([2, 2]);
  const support = { names: ["age", "site[c]"], counts, unit: "rows", fewest: 5 };
  const { warnings } = told((context) => m.checkSupport(context, support, "Merge rare levels."));
  expect(warnings[0].message).toMatch(/^Fewer than 5 rows inform site\[c\] \(2\), .* Merge rare levels\.$/);
});
