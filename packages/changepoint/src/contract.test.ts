// The covariances, labels, checks and aliases of the results.
import { expectClose, expectCovariance, pluck, studyData, warningCodes } from "@estimand/conformance";
import { mean, standardDeviation } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { describe, expect, test, vi } from "vitest";
import { bootstrapIntervals, NO_SPLIT } from "./engine/hazard/inference";
import {
  changeLine,
  changePlaneCox,
  deepChangePointCox,
  hazardJumpRegression,
  hazardJumpTest,
  hazardOnsetTest,
  hazardSlopeTest,
} from "./index";

const cgd = studyData("cgd");
const prostate = studyData("prostate");
const veteran = studyData("veteran");
const formula = "Surv(time, status) ~ 1";
const infections = { formula: "Surv(interim_time, interim_status) ~ I(1 - treat)", adjust: "~ age", nullDraws: 19 };
const current = simulate(deepChangePointCox, { design: "case-1", n: 400 }).data;
const deep = { ...deepChangePointCox.example.options, effects: "linear", knots: 2 };
const verdicts = ({ checks }) => Object.fromEntries(checks.map(({ name, passed }) => [name, passed]));
const errorOfSum = ({ covariance: { matrix } }, j, k) => Math.sqrt(matrix[j][j] + 2 * matrix[j][k] + matrix[k][k]);

describe("the covariance", () => {
  test("of a regression at a known change point is that of R's Poisson glm on the split follow-up", () => {
    const fit = hazardJumpRegression(cgd, { ...infections, changePoint: 60 });
    const expected = [
      [0.2018699, -0.005500445, -0.13713538, 0.0024860433],
      [-0.005500445, 0.00051268393, -0.00053331205, -0.00023171842],
      [-0.13713538, -0.00053331205, 0.2434119, -0.099758951],
      [0.0024860433, -0.00023171842, -0.099758951, 0.20010472],
    ];
    expectClose(fit.covariance.matrix, expected, { relative: 1e-4 });
    expect(Object.values(fit.termLabels)).toEqual(["Intercept", "age", "1 - treat", "1 - treat, change after"]);
  });

  test.each([{}, { bootstrap: 10 }, { bootstrap: 10, resample: "cases" }, { posteriorDraws: 200 }])(
    "of a regression with %o gives the error of the effect after the change",
    (options) => {
      const fit = hazardJumpRegression(cgd, { ...infections, window: [30, 120], ...options });
      expectCovariance(fit);
      expectClose(errorOfSum(fit, 2, 3), fit.tables.effectsAfter[0].stdError);
    },
  );

  test("of Poisson rates is diagonal, and is not estimated with a profiled shape and no bootstrap", () => {
    const fit = hazardJumpTest(simulate(hazardJumpTest, { design: "two-jumps" }).data, { formula, changes: 3 });
    const [a, b, c] = fit.tables.pieces.map(({ events, exposure }) => events / exposure ** 2);
    expectClose(fit.covariance.matrix, [
      [a, 0, 0],
      [0, b, 0],
      [0, 0, c],
    ]);
    expect(fit.termLabels["rate[3]"]).toBe("Rate in piece 3");
    const profiled = hazardJumpTest(veteran, { formula, profileShape: true, nullDraws: 19 });
    expectClose(profiled.covariance.matrix, new Array(9).fill(NaN));
  });

  test("of a bootstrap is that of the samples that could be split", () => {
    const values = [
      [1, 6],
      [2, 2],
      [6, 1],
    ].map((estimates) => ({ statistic: 1, changePoint: 1, estimates }));
    function* refits() {
      return { values: yield };
    }
    const bootstrap = { terms: ["a", "b"], estimates: [3, 3], refits };
    const work = bootstrapIntervals(
      { window: [0, 1], unit: 1 },
      bootstrap,
      { bootstrap: 4, level: 0.9 },
      { warn: vi.fn() },
    );
    work.next();
    expectClose(work.next([...values, NO_SPLIT]).value.covariance, [
      [7, -5.5],
      [-5.5, 7],
    ]);
  });

  test("of the means on two sides is that of two independent samples", () => {
    const fit = changeLine(prostate, { formula: "lpsa ~ lcavol", nullDraws: 0 });
    const [low, high] = ["below", "above"].map((side) => {
      const y = prostate.lpsa.filter((_, i) => fit.tables.memberships[i].side === side);
      return standardDeviation(y) ** 2 / y.length;
    });
    expectClose(fit.covariance.matrix, [
      [low, 0, -low],
      [0, high, high],
      [-low, high, low + high],
    ]);
  });

  test("of a Cox model given its plane is that of R's coxph", () => {
    const options = { treatment: "I(trt - 1)", adjust: "~ age", minGroup: 14, nullDraws: 0, splits: 0 };
    const fit = changePlaneCox(veteran, { formula: "Surv(time, status) ~ karno", ...options });
    const expected = [
      [0.12208765, 0.057937336, -0.12327725, 1.5135564e-4],
      [0.057937336, 0.088665838, -0.082757433, 7.6863864e-4],
      [-0.12327725, -0.082757433, 0.17280924, -5.3149335e-4],
      [1.5135564e-4, 7.6863864e-4, -5.3149335e-4, 9.2041797e-5],
    ];
    expectClose(fit.covariance.matrix, expected, { relative: 1e-5 });
    expect(Object.values(fit.termLabels)).toEqual(["trt - 1", "Above the plane", "trt - 1, change above", "age"]);
  });

  test.each(["model", "paper"])("of the deep model with variance %s gives the error above the change", (variance) => {
    const fit = deepChangePointCox(current, { ...deep, variance, changePoint: 2, test: "none" });
    expectCovariance(fit);
    expectClose(errorOfSum(fit, 0, 1), fit.tables.sides[1].stdError);
  });
});

describe("checks are listed where they are made", () => {
  test("on a hazard", () => {
    const { data } = simulate(hazardJumpTest, { design: "exponential-null" });
    const fit = hazardJumpTest(data, { formula });
    expect(verdicts(fit)).toEqual({ "continuous times": true, "Weibull shape": true });
    expect(fit.checks[1].pValue).toBe(fit.tests[1].pValue);
    const heaped = { ...data, time: data.time.map((t) => Math.ceil(10 * t)) };
    const doubted = hazardJumpTest(heaped, { formula, shape: 3, window: [1, 50] });
    expect(verdicts(doubted)).toEqual({
      "window within follow-up": false,
      "continuous times": false,
      "Weibull shape": false,
    });
    expect(hazardJumpTest(data, { formula, changePoint: 1, profileShape: true, nullDraws: 19 }).checks).toEqual([]);
  });

  test("on a regression", () => {
    const fit = hazardJumpRegression(cgd, { ...infections, window: [30, 120] });
    expect(verdicts(fit)).toMatchObject({ "enough at risk in the window": true, "finite coefficients": true });
  });

  test("on a plane", () => {
    const trend = changeLine(prostate, { formula: "lpsa ~ lcavol", nullDraws: 39 });
    expect(verdicts(trend)).toEqual({ "continuous outcome": true, "as good as a linear model": false });
    const { data } = simulate(changeLine, { design: "null" });
    const noise = changeLine(data, { formula: "y ~ x1", equalVariances: true, nullDraws: 39 });
    expect(warningCodes(noise)).toContain("no-subgroup");
    expect(noise.checks).toEqual([]);
  });
});

describe("one name for one idea", () => {
  const butOptions = ({ options, ...fit }) => fit;

  test.each(
    [
      [hazardJumpTest, veteran, { formula, test: "bootstrap" }],
      [hazardOnsetTest, veteran, { formula, bootstrap: 0 }],
      [hazardSlopeTest, veteran, { formula, bootstrap: 0 }],
      [hazardJumpRegression, cgd, { formula: infections.formula }],
      [changeLine, prostate, { formula: "lpsa ~ lcavol" }],
      [changePlaneCox, veteran, { formula: "Surv(time, status) ~ karno", splits: 0 }],
      [deepChangePointCox, current, { ...deep, changePoint: 2 }],
    ].map(([estimator, ...call]) => [estimator.id, estimator, ...call]),
  )("%s takes nullDraws for draws", (_, estimator, data, options) => {
    const fit = estimator(data, { ...options, nullDraws: 23 });
    expect(fit.display.methods).toContain(" 23 ");
    expect(butOptions(fit)).toEqual(butOptions(estimator(data, { ...options, draws: 23 })));
  });

  test("resample takes model for parametric", () => {
    const fit = (resample) => hazardJumpRegression(cgd, { ...infections, window: [30, 120], bootstrap: 3, resample });
    expect(butOptions(fit("model"))).toEqual(butOptions(fit("parametric")));
  });

  test("a side's mean is predicted as estimate", () => {
    const fit = changeLine(prostate, { formula: "lpsa ~ lcavol", nullDraws: 0 });
    const rows = changeLine.predict(fit, prostate);
    expect(pluck(rows, "estimate")).toEqual(pluck(rows, "mean"));
    expectClose(mean(pluck(rows, "estimate")), mean(prostate.lpsa));
  });
});
