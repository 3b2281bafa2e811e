import { expectClose, pluck, studyData } from "@estimand/conformance";
import { sameRows, simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import {
  aft,
  cox,
  deepIntervalCox,
  inducedHazardCox,
  intervalCox,
  kaplanMeier,
  logRank,
  mablePh,
  modelAssistedCox,
  turnbull,
} from "./index";

const lung = studyData("lung");
const formula = "Surv(time, status) ~ age + sex";
const upperTriangle = ({ covariance }) => covariance.matrix.flatMap((row, j) => row.slice(j));

describe("covariance", () => {
  test.each([
    ["cox", cox, {}, [8.5068774e-5, 8.5106339e-5, 0.028042169]],
    ["robust cox", cox, { variance: "robust" }, [9.0338146e-5, 1.3925425e-5, 0.025655764]],
    ["interval-cox, which is Breslow's", intervalCox, {}, [8.504443e-5, 8.5409486e-5, 0.028043543]],
    [
      "aft",
      aft,
      {},
      [
        0.23171414, -0.0031097618, -0.023843522, 0.00072336678, 4.840642e-5, 3.6562441e-5, -4.002383e-5, 0.016250345,
        0.0012292561, 0.0038295394,
      ],
    ],
    [
      "exponential aft",
      aft,
      { distribution: "exponential" },
      [0.40382095, -0.0053811315, -0.043305885, 8.2913412e-5, 0.00010139838, 0.0279205],
    ],
    [
      "robust aft",
      aft,
      { variance: "robust" },
      [
        0.24068293, -0.003365303, -0.018319751, 0.0048123331, 5.4268085e-5, -3.501379e-5, -0.00010058279, 0.01474028,
        0.0011420928, 0.0043643545,
      ],
    ],
  ])("%s, as vcov of survival 3.5-3", (_, estimator, options, peer) => {
    expectClose(upperTriangle(estimator(lung, { formula, ...options })), peer, { relative: 1e-5 });
  });

  test("only a term with no estimate has NaN", () => {
    const whole = aft(lung, { formula }).covariance.matrix;
    const { matrix } = aft(lung, { formula: "Surv(time, status) ~ age + I(2 * age) + sex" }).covariance;
    expectClose(matrix, whole.map((row) => row.toSpliced(2, 0, NaN)).toSpliced(2, 0, new Array(5).fill(NaN)));
  });

  const visits = simulate(mablePh, { design: "weibull", n: 200 }).data;
  const intervals = {
    data: { ...visits, x3: visits.x1.toReversed() },
    response: "Surv(left, right, type = 'interval2')",
    a: "x1",
    b: "x2",
  };
  const deaths = { data: lung, response: "Surv(time, status)", a: "age", b: "sex" };
  const marked = { data: studyData("pbcseq"), response: "Surv(futime / 365.25, status == 2)", a: "age", b: "sqrt(id)" };
  const marker = { ...inducedHazardCox.example.options, subset: "id <= 60" };

  // With the terms a and a + b, the coefficient of a is the difference of those of a and b.
  test.each([
    ["interval-cox", intervalCox, intervals, { variance: "robust", transformation: 1 }],
    ["interval-cox", intervalCox, intervals, { bootstrap: 20 }],
    ["induced-hazard-cox", inducedHazardCox, marked, { ...marker, bootstrap: 0 }],
    ...["model", "paper"].flatMap((variance) => [
      ["mable-ph", mablePh, intervals, { variance, degree: 6 }],
      ["deep-interval-cox", deepIntervalCox, intervals, { variance, nonlinear: "~ x3", effects: "linear" }],
    ]),
    ...["model", "paper", "robust"].map((variance) => [
      "model-assisted-cox",
      modelAssistedCox,
      deaths,
      { variance, draws: 100 },
    ]),
  ])("%s gives the error of a difference (case %#)", (_, estimator, { data, response, a, b }, options) => {
    const fitOf = (terms) => estimator(data, { ...options, formula: `${response} ~ ${terms}` });
    const { coefficients, covariance } = fitOf(`${a} + ${b}`);
    const { matrix, terms } = covariance;
    expectClose(
      matrix.map((row, j) => Math.sqrt(row[j])),
      pluck(coefficients, "stdError"),
    );
    const j = terms.indexOf(a);
    const { stdError } = fitOf(`${a} + I(${a} + ${b})`).coefficients[j];
    expectClose(matrix[j][j] + matrix[j + 1][j + 1] - 2 * matrix[j][j + 1], stdError ** 2, { relative: 1e-4 });
  });
});

test.each([kaplanMeier, cox, aft, turnbull, intervalCox, modelAssistedCox].map((one) => [one.id, one]))(
  "%s takes hc for robust",
  (_, estimator) => {
    const options = { formula: "Surv(time, status) ~ sex", subset: "age > 65" };
    const robust = estimator(lung, { ...options, variance: "robust" });
    expect(estimator(lung, { ...options, variance: "hc" })).toEqual({
      ...robust,
      options: { ...robust.options, variance: "hc" },
    });
  },
);

test.each([kaplanMeier, cox, modelAssistedCox].map((one) => [one.id, one]))(
  "%s takes plain for wald",
  (_, estimator) => {
    for (const interval of ["wald", "plain"]) {
      const fit = estimator(lung, { formula: "Surv(time, status) ~ sex", interval });
      const [{ survival, stdError, lower }] = estimator.predict(fit, [{ sex: 1 }], { times: [365] });
      expectClose(lower, survival - 1.959964 * stdError);
      expect(fit.options.interval).toBe(interval);
    }
  },
);

test("a check is listed where it passes or fails, and not where there was nothing to check", () => {
  const scarce = (subset) => logRank(lung, { formula: "Surv(time, status) ~ sex", subset }).checks.at(-1);
  expect(scarce()).toEqual({ name: "enough expected events", passed: true });
  expect(scarce("time < 13")).toEqual({ name: "enough expected events", passed: false });
  const { checks, tests } = modelAssistedCox(lung, { formula, draws: 100 });
  expect(checks.find(({ name }) => name === "censoring model fits").pValue).toBe(tests.at(-1).pValue);
  for (const estimator of [cox, intervalCox])
    expect(estimator(lung, { formula: "Surv(time, status) ~ 1" }).checks).toEqual([]);
});

test("the fingerprint is of the rows used", () => {
  const gappy = { formula: "Surv(time, status) ~ meal.cal" };
  for (const estimator of [aft, intervalCox]) {
    expect(sameRows(estimator(lung, gappy), cox(lung, gappy))).toBe(true);
    expect(sameRows(estimator(lung, gappy), cox(lung, { formula }))).toBe(false);
  }
});
