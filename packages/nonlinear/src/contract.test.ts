import { expectClose, expectCovariance, pluck, studyData, warningCodes } from "@estimand/conformance";
import { simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import { stdErrors } from "./data/studies.fixture";
import { extremum, nls, nonlinearSystem, piecewiseSingleIndex } from "./index";

const gallant = studyData("gallant-example1");
const start = { t1: -0.05, t2: 1, t3: -0.7, t4: -0.5 };
const curve = (options) =>
  nls(gallant, { formula: "y ~ t1 * x1 + t2 * x2 + t4 * exp(t3 * x3)", start, interval: "wald", ...options });
const simultaneous = simulate(nonlinearSystem, { design: "simultaneous" });
const system = (options) => nonlinearSystem(simultaneous.data, { ...simultaneous.options, ...options });
const ridge = simulate(piecewiseSingleIndex, { design: "ridge", n: 200 });
const pieces = (options) =>
  piecewiseSingleIndex(ridge.data, {
    formula: "y ~ .",
    regions: 2,
    bandwidth: 0.9,
    folds: 0,
    bootstrap: 0,
    ...options,
  });
const verdicts = ({ checks }) => Object.fromEntries(checks.map(({ name, passed }) => [name, passed]));

describe("the covariance", () => {
  test("of nls is R's vcov, and reaches a derived quantity by the delta method", () => {
    expectClose(curve({ derived: "slope = t3 * t4 * exp(t3)" }).covariance.matrix, [
      [0.0001593613, -7.8715725e-5, -0.00017710705, -4.4094837e-5, 1.2730837e-5],
      [-7.8715725e-5, 9.8762402e-5, 0.00060702486, -1.8513811e-6, 1.2296588e-5],
      [-0.00017710705, 0.00060702486, 0.026745983, 0.002356212, -0.00034945514],
      [-4.4094837e-5, -1.8513811e-6, 0.002356212, 0.00065829242, -0.00019556834],
      [1.2730837e-5, 1.2296588e-5, -0.00034945514, -0.00019556834, 6.4810324e-5],
    ]);
  });

  test("of a robust nls is the sandwich of R's gradient and residuals", () => {
    expectClose(curve({ variance: "robust" }).covariance.matrix, [
      [0.00013249367, -8.9094962e-5, -0.00013067164, 1.7165089e-5],
      [-8.9094962e-5, 0.00011298352, 0.00048450027, -3.7694991e-5],
      [-0.00013067164, 0.00048450027, 0.018715419, 0.0012358638],
      [1.7165089e-5, -3.7694991e-5, 0.0012358638, 0.00024066678],
    ]);
  });

  test.each([
    { variance: "hac" },
    { ar: 1 },
    { robust: "joint" },
    { robust: "joint", variance: "robust" },
    { weights: "1 + x3" },
    { spread: "c * exp(g * x3)" },
    { interval: "profile" },
  ])("of nls agrees with its errors under %j", (options) => {
    expectCovariance(curve({ derived: "t1 + t2", ...options }));
  });

  test.each([
    [{ fixed: { t1: 0 } }, "t1"],
    [{ constraints: "t1 = 0" }, "t1"],
    [{ start: { t3: -1 }, lower: { t1: 0 } }, "t1"],
    [{ derived: "twice = 2 * t3; bad = sqrt(t3)" }, "bad"],
  ])("under %j is NaN for %s alone", (options, held) => {
    const { terms, matrix } = curve({ derived: "twice = 2 * t3", ...options }).covariance;
    expect(matrix.map((row) => row.map(Number.isNaN))).toEqual(
      terms.map((first) => terms.map((second) => first === held || second === held)),
    );
    const [t2, t3, twice] = ["t2", "t3", "twice"].map((term) => terms.indexOf(term));
    expectClose(matrix[twice][t2], 2 * matrix[t3][t2]);
  });

  test("of just-identified instrumental variables has its closed form", () => {
    const [x, y, z] = [
      [1, 3, 2, 5, 4, 7, 6],
      [2, 5, 3, 9, 9, 12, 13],
      [0, 0, 0, 1, 1, 1, 1],
    ];
    const fit = nonlinearSystem({ x, y, z }, { formula: "y ~ a + b * x", instruments: "~ z", method: "2sls" });
    // The line joins the two groups' means, at x = 2 and x = 5.5.
    const slope = (43 / 4 - 10 / 3) / 3.5;
    const variance = y.reduce((total, value, i) => total + (value - 10 / 3 - slope * (x[i] - 2)) ** 2, 0) / 7;
    const [ofSlope, meanX] = [(variance * (1 / 3 + 1 / 4)) / 3.5 ** 2, 4];
    expectClose(fit.covariance.matrix, [
      [variance / 7 + meanX ** 2 * ofSlope, -meanX * ofSlope],
      [-meanX * ofSlope, ofSlope],
    ]);
  });

  test.each([
    { method: "2sls" },
    { method: "3sls", variance: "robust" },
    { method: "gmm", variance: "hac" },
    { method: "fiml", variance: "opg" },
    { method: "ols", instruments: undefined },
    { method: "sur", instruments: undefined },
    { method: "ml", instruments: undefined },
  ])("of a system gives the Wald test of a pair across equations, under %j", (options) => {
    const fit = system({ ...options, hypothesis: "a1 = b1" });
    const { matrix } = fit.covariance;
    const gap = fit.coefficients[1].estimate - fit.coefficients[3].estimate;
    expectCovariance(fit);
    expectClose(gap ** 2 / (matrix[1][1] - 2 * matrix[1][3] + matrix[3][3]), fit.tests[0].statistic);
  });

  test("of loadings comes from resamples, which lie on a circle where there are two columns", () => {
    const fit = pieces({ formula: "y ~ x1 + x2", bootstrap: 30 });
    const { matrix } = fit.covariance;
    expectCovariance(fit);
    for (const j of [0, 2]) {
      const sign = -Math.sign(fit.coefficients[j].estimate * fit.coefficients[j + 1].estimate);
      expectClose(matrix[j][j + 1] / Math.sqrt(matrix[j][j] * matrix[j + 1][j + 1]), sign, { absolute: 0.05 });
    }
    expect(Math.abs(matrix[0][2])).toBeGreaterThan(0);
    expect(pieces().covariance.matrix.flat()).toEqual(Array(100).fill(NaN));
  });
});

test("a parameter by level is labelled with its level, and no label has backticks", () => {
  const fit = curve({
    formula: "y ~ base[x1] + `the gap` * exp(t3 * x3)",
    start: { t3: -1 },
    derived: "2 * `the gap`",
  });
  expect(Object.values(fit.termLabels)).toEqual(["base: 0", "base: 1", "the gap", "t3", "2 * the gap"]);
  const labels = pieces({ formula: "y ~ `x1` + relevel(factor(x2 > 0), 'TRUE')" }).termLabels;
  expect(Object.values(labels).filter((label) => !/^region [12]: (?!.*relevel)/.test(label))).toEqual([]);
});

describe("checks", () => {
  test("curvature is checked for Wald intervals alone", () => {
    const name = "near-linear in the parameters";
    const line = { formula: "y ~ a + b * x3", start: undefined };
    expect(
      [
        curve(line),
        curve({ subset: "x3 > 0.1" }),
        curve({ interval: "profile" }),
        curve({ constraints: "t1 = 0" }),
      ].map(verdicts),
    ).toEqual([{ [name]: true }, { [name]: false }, {}, {}]);
  });

  test("a system lists what its method rests on", () => {
    expect(verdicts(system())).toEqual({ "enough rows for the instruments": true, "strong instruments": true });
    const few = system({ subset: "x1 > 1.7" });
    expect([verdicts(few)["enough rows for the instruments"], warningCodes(few)[0]]).toEqual([
      false,
      "many-instruments",
    ]);
    expect(verdicts(system({ instruments: "~ x2 + I(x2^2) + I(x2^3)" }))["strong instruments"]).toBe(false);
    const name = "plain responses that are not regressors";
    const plain = { instruments: undefined, hypothesis: undefined };
    expect(verdicts(system(plain))).toEqual({ [name]: false });
    expect(verdicts(system({ ...plain, formula: "y1 ~ a * x1; y2 ~ b * x2" }))).toEqual({ [name]: true });
  });

  test("regions are checked only where there are several, and the folds or resamples for it", () => {
    expect(verdicts(pieces({ regions: undefined, folds: 3, bootstrap: 5 }))).toEqual({
      "as good as one region": true,
      "stable regions": true,
    });
    expect([pieces({ folds: 3 }), pieces({ regions: 1, folds: 3, bootstrap: 5 })].map(verdicts)).toEqual([{}, {}]);
  });
});

describe("one name for one idea", () => {
  test("hc is robust and plain is wald, and a result keeps the spelling that it was given", () => {
    const former = curve({ variance: "hc", interval: "plain" });
    expect(former.coefficients).toEqual(curve({ variance: "robust" }).coefficients);
    expect(curve({ interval: "plain" }).coefficients).toEqual(curve().coefficients);
    expect(former.options).toMatchObject({ variance: "hc", interval: "plain" });
    expect(stdErrors(system({ variance: "hc" }))).toEqual(stdErrors(system({ variance: "robust" })));
    const loss = ({ center }) => gallant.y.map((y) => (y - center) ** 2);
    const [hc, robust] = ["hc", "robust"].map((variance) => extremum({ start: { center: 1 }, loss, variance }));
    expect(hc).toEqual(robust);
  });

  test("a predicted mean is the column estimate", () => {
    for (const rows of [
      nls.predict(curve(), gallant),
      nonlinearSystem.predict(system(), simultaneous.data),
      piecewiseSingleIndex.predict(pieces(), ridge.data),
    ])
      expect(pluck(rows, "estimate")).toEqual(pluck(rows, "fit").filter(Number.isFinite));
  });
});
