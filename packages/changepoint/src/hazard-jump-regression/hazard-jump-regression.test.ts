import { expectClose, pluck, studyData, warningCodes } from "@estimand/conformance";
import { fromColumns, take } from "@estimand/core-linalg";
import { mean, standardDeviation } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { errorCode } from "../data/studies.fixture";
import { hazardJumpTest } from "../hazard-jump-test/estimator";
import { sortSample } from "../engine/hazard/sample";
import { supOuCritical } from "../engine/search/sup-ou";
import { hazardJumpRegression } from "./estimator";
import { searchRegression } from "./solve";

const whole = studyData("cgd");
const cgd = Object.fromEntries(
  Object.entries(whole).map(([name, cells]) => [name, cells.filter((_, i) => whole.thesis[i] === 1)]),
);
cgd.placebo = cgd.treat.map((treat) => 1 - treat);
cgd.age = cgd.age.map((age, _, ages) => (age - mean(ages)) / standardDeviation(ages));
const response = "Surv(interim_time / 321, interim_status)";
const model = { formula: `${response} ~ placebo`, adjust: "~ age + male", shape: 2, draws: 19 };
const searched = { ...model, window: [0.05, 0.95] };

test("Williams (2011), chapter 5: the null fit, the exact supremum and the thesis' grid point", () => {
  const fit = hazardJumpRegression(cgd, searched);
  expect(pluck(fit.coefficients, "term")).toEqual(["(Intercept)", "age", "male", "placebo", "placebo:after"]);
  const close = { absolute: 2e-5 };
  expectClose(pluck(fit.tables.nullFit, "estimate"), [-0.149925, -0.431544, -0.448413, 1.537914], close);
  expectClose(
    pluck(fit.coefficients, "estimate"),
    [-0.26763, -0.387532, -0.282619, 4.586327, 1.043915 - 4.586327],
    close,
  );
  expectClose(pluck(fit.coefficients, "stdError").slice(0, 4), [0.528301, 0.225915, 0.475337, 0.518846], {
    absolute: 2e-4,
  });
  expectClose([fit.tests[0].statistic, fit.statistics.changePoint], [36.881, 23 / 321], { absolute: 1e-4 });
  expect(pluck(fit.coefficients, "pValue").filter(Number.isFinite)).toEqual([]);
  const [after] = fit.tables.effectsAfter;
  expectClose([after.estimate, after.stdError], [1.043915, 0.47569], { absolute: 2e-4 });
  const onGrid = hazardJumpRegression(cgd, { ...model, changePoint: 0.0725225 });
  expectClose([onGrid.tests[0].statistic, onGrid.coefficients[3].estimate], [36.5307882, 4.5638145], {
    absolute: 1e-4,
  });
  const rows = hazardJumpRegression.predict(fit, { placebo: [1], age: [0], male: [0] }, { times: [0.05, 0.5] });
  expectClose(pluck(rows, "hazard"), [0.05 * Math.exp(4.586327 - 0.26763), 0.5 * Math.exp(1.043915 - 0.26763)], {
    relative: 1e-4,
  });
});

test("it contains the one-sample test, and its simulated limit is then the exact one", () => {
  const alone = hazardJumpTest(cgd, {
    formula: `${response} ~ 1`,
    subset: "placebo == 1",
    shape: 2,
    window: [0.05, 0.95],
  });
  const options = { ...searched, adjust: "~ 1", draws: 20_000 };
  for (const fit of [
    hazardJumpRegression(cgd, options),
    hazardJumpRegression(cgd, { ...options, formula: `${response} ~ 1`, subset: "placebo == 1" }),
  ]) {
    expectClose(fit.tests[0].statistic, alone.tests[0].statistic);
    expectClose(fit.statistics.critical5, alone.statistics.critical5, { absolute: 0.25 });
  }
});

test("with two changing terms on one clock, the limit is the radial one", () => {
  const { data } = simulate(hazardJumpTest, { design: "exponential-null", n: 400 });
  const doubled = {
    time: [...data.time, ...data.time],
    status: [...data.status, ...data.status],
    arm: [...data.time.map(() => 0), ...data.time.map(() => 1)],
  };
  const window = [0.2, 1.5];
  const fit = hazardJumpRegression(doubled, {
    formula: "Surv(time, status) ~ arm",
    changeIntercept: true,
    window,
    draws: 20_000,
  });
  const { clockLength, statistic } = (({ statistics, tests }) => ({ ...statistics, ...tests[0] }))(
    hazardJumpTest(data, { formula: "Surv(time, status) ~ 1", window }),
  );
  expectClose(fit.statistics.critical5, supOuCritical(0.05, clockLength, 2), { absolute: 0.25 });
  expectClose(fit.tests[0].statistic, 2 * statistic);
});

test("screening by the score finds the exact supremum", () => {
  for (const [seed, design] of ["jump", "null", "null"].entries()) {
    const { data } = simulate(hazardJumpRegression, { design, n: 400, seed });
    const { order, ...sample } = sortSample(data.time, data.status);
    const x = fromColumns(
      [data.age.map(() => 1), data.age, data.placebo, data.placebo].map((column) => take(column, order)),
    );
    const [exact, screened] = [Infinity, 0].map((most) =>
      searchRegression({ ...sample, x, steady: 3, shape: 2 }, [0.057, 0.748], 1, most),
    );
    expectClose(screened.statistic, exact.statistic);
  }
});

// Appendix B has treatment as the main effect and the change in the placebo arm, on the scale of ln λ in days.
const appendix = {
  formula: "Surv(interim_time, interim_status) ~ placebo",
  adjust: "~ treat + age + male",
  shape: 2,
  window: [0.057 * 321, 0.748 * 321],
  draws: 19,
};
const asLogScale = (values) => values.map((value, j) => ((j === 0 ? Math.LN2 : 0) - value) / 2);

test("appendix B: the maximum, and the posterior of the stated model", () => {
  expectClose(
    asLogScale(pluck(hazardJumpRegression(cgd, appendix).coefficients, "estimate")),
    [3.9587, 2.2932, 0.1938, 0.1413, 1.7712],
    { absolute: 2e-4 },
  );
  const fit = hazardJumpRegression(cgd, { ...appendix, posteriorDraws: 10_000, prior: "raw" });
  expectClose(asLogScale(pluck(fit.coefficients, "estimate")), [4.05, 2.24, 0.21, 0.15, 1.7], { absolute: 0.04 });
  const { priorPrecision, changePointMean, changePointLower, changePointUpper } = fit.statistics;
  expectClose(priorPrecision, 0.21, { absolute: 0.02 });
  expectClose(changePointMean, 23.7, { absolute: 0.4 });
  expectClose([changePointLower, changePointUpper], [19.1, 29.5], { absolute: 1 });
  expectClose([fit.coefficients[4].upper / -2, fit.coefficients[4].lower / -2], [1.21, 2.17], { absolute: 0.05 });
  expect(fit.convergence.converged).toBe(true);
});

test("the default prior ignores units", () => {
  const [days, years] = [1, 365].map((length) =>
    hazardJumpRegression(cgd, {
      ...model,
      formula: `Surv(interim_time / ${length}, interim_status) ~ placebo`,
      adjust: `~ I(age * ${length})`,
      posteriorDraws: 400,
    }),
  );
  expectClose(years.coefficients[3].estimate, days.coefficients[3].estimate, { relative: 1e-4 });
});

test("appendix B: the middle of the case bootstrap", () => {
  const { coefficients, statistics } = hazardJumpRegression(cgd, {
    ...appendix,
    bootstrap: 200,
    resample: "cases",
    level: 1e-6,
  });
  expectClose(asLogScale(pluck(coefficients, "lower")), [3.95, 2.34, 0.19, 0.14, 1.83], { absolute: 0.08 });
  expect(statistics.changePointLower).toBe(23);
});

test("faults are named", () => {
  const data = { time: [1, 2, 3, 4, 5, 6, 7, 8], status: [1, 1, 1, 1, 1, 0, 1, 1], z: [1, 1, 0, 0, 0, 1, 0, 0] };
  const fit = (options) => hazardJumpRegression(data, { formula: "Surv(time, status) ~ z", draws: 19, ...options });
  expect(warningCodes(fit({}))).toContain("monotone-likelihood");
  expect(errorCode(() => fit({ adjust: "~ factor(time)" }))).toBe("too-few-rows");
  expect(errorCode(() => fit({ window: [5.5, 6.5] }))).toBe("empty-window");
  expect(errorCode(() => fit({ formula: "Surv(time, status) ~ I(0 * z)" }))).toBe("constant-covariate");
});
