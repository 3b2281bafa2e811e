import { readFileSync } from "node:fs";
import { columnsOf, expectClose, pluck, warningCodes } from "@estimand/conformance";
import { crossProduct, fromRows } from "@estimand/core-linalg";
import { mean, Random, sample, trigamma, variance } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { generalWalker } from "./chain";
import { scoreMartingale } from "./estimator";
import { linearFlow } from "./models/linear-flow";
import { multivariateNormal } from "./models/multivariate-normal";
import { normalCanonical, normalMoments } from "./models/normal";
import { meanFamily, shapeFamily } from "./models/one-sample";
import { exponentialFamily } from "./models/own";

const read = (name) => columnsOf(readFileSync(new URL(`../data/${name}.csv`, import.meta.url), "utf8"));
/** Only the start and the number of rows matter. */
const rows = (n) => ({ x: sample(n, (i) => (i + 0.5) / n) });
const sds = (fit) => pluck(fit.coefficients, "stdError");
const paper = { formula: "~ x", draws: 10000, tail: false };

const processes = {
  moments: [normalMoments(), [1, 4], "natural"],
  canonical: [normalCanonical(), [2, -1], "raw"],
  poisson: [meanFamily("poisson"), [3], "natural"],
  binomial: [meanFamily("binomial"), [0.3], "natural"],
  gamma: [shapeFamily("gamma"), [2, 3], "natural"],
  beta: [shapeFamily("beta"), [2, 0.7], "natural"],
  multivariate: [multivariateNormal(2, 2, false), [1, -1, 2, 0.8, 1], "natural"],
  flow: [linearFlow(3, 1, "normal"), [1, 2, -1, 0.5, 1, 0.3, 1, -1, 1.5], "natural"],
  laplace: [linearFlow(3, 0, "laplace"), [2, 0.5, 1, 1, -1, 1.5], "natural"],
};

test.each(Object.keys(processes))(
  "%s: the shortcut is the general rule, and the information is the score's covariance",
  (name) => {
    const [process, values, rule] = processes[name];
    const [start, quick, general] = [0, 1, 2].map(() => Float64Array.from(values));
    process.shortcuts[rule].advance(quick, 50, 90, new Random(3));
    generalWalker(process, rule, start).advance(general, 50, 90, new Random(3));
    expectClose(quick, general, { relative: 1e-8 });

    const random = new Random(4);
    const { data } = crossProduct(fromRows(Array.from({ length: 20000 }, () => process.drawScore(start, 0, random))));
    const exact = process.information(start).data;
    const size = start.length;
    const unit = (at) => Math.sqrt(exact[(at % size) * (size + 1)] * exact[Math.floor(at / size) * (size + 1)]);
    expectClose(
      data.map((value, at) => value / 20000 / unit(at)),
      exact.map((value, at) => value / unit(at)),
      { absolute: 0.07 },
    );
  },
);

test("Tables 1 and 4: a normal mean", () => {
  const known = { ...paper, sigma: 1, steps: 1000 };
  expectClose(sds(scoreMartingale(rows(100), { ...known, steps: 2000 })), [0.097335], { relative: 0.03 });
  expectClose(sds(scoreMartingale(rows(100), { ...known, step: "doob" })), [0.095346], { relative: 0.03 });
  expectClose(sds(scoreMartingale(rows(100), { ...known, tail: true })), [0.099751], { relative: 0.03 });
});

test("Table 2: raw steps are far too wide, and say so", () => {
  const fit = scoreMartingale(rows(100), { ...paper, start: { mean: 2.008, sigma: 0.503 }, step: "raw", steps: 1000 });
  expectClose(sds(fit), [0.242, 0.0274], { relative: 0.04 });
  expect(warningCodes(fit)).toEqual(["raw-step", "truncated"]);
});

test("Table 3: the beta model, raw and corrected", () => {
  const options = { formula: "~ x", family: "beta", start: { a: 2.106, b: 1.033 } };
  const raw = scoreMartingale(rows(500), { ...options, step: "raw", steps: 1500, tail: false, draws: 600 });
  expectClose(sds(raw), [0.0188, 0.0424], { relative: 0.09 });
  const natural = scoreMartingale(rows(500), { ...options, steps: 50, draws: 5000 });
  expectClose([...sds(natural), natural.tables.correlations[0].correlation], [0.133, 0.0585, 0.71], { relative: 0.05 });
  expectClose(pluck(natural.coefficients, "estimate"), [2.106, 1.033], { absolute: 0.006 });
});

test("Table 8: a normal variance", () => {
  const start = { mean: 0.057, sigma: Math.sqrt(26.778) };
  const fit = scoreMartingale(rows(100), { ...paper, start, steps: 5000, draws: 6000, derived: ["sigma^2"] });
  expectClose([sds(fit)[0] ** 2, sds(fit)[2] ** 2], [0.2612, 14.125], { relative: 0.06 });
});

test("Table 6: a linear flow has its sampling errors once the tail is added", () => {
  const { data, options } = simulate(scoreMartingale, { design: "flow", n: 10000 });
  const { coefficients } = scoreMartingale(data, { ...options, steps: 20 });
  expectClose([coefficients[0].stdError, coefficients[3].stdError], [0.01414, 0.01414], { relative: 0.05 });
});

test("a covariance and a precision have their sampling errors", () => {
  const { data } = simulate(scoreMartingale, { design: "flow", n: 2000 });
  for (const precision of [false, true]) {
    const [first] = scoreMartingale(data, { formula: "~ x1 + x2 - 1", precision, steps: 50 }).coefficients;
    expectClose(first.stdError, first.estimate * Math.sqrt(2 / 2000), { relative: 0.05 });
  }
});

test("the oxygen demand curve", () => {
  const formula = "demand ~ b1 * (1 - exp(-b2 * time))";
  const fit = scoreMartingale(read("bod"), {
    formula,
    start: { b1: 20, b2: 0.5 },
    fixSigma: true,
    future: "cycle",
    steps: 600,
    tail: false,
  });
  expectClose(pluck(fit.coefficients, "estimate"), [19.14258, 0.531091], { relative: 0.02 });
  expectClose(sds(fit), [2.26, 0.182], { relative: 0.04 });
  expectClose(fit.tables.correlations[0].correlation, -0.85, { absolute: 0.02 });
  expect(fit.statistics.failed).toBe(0);
});

test("a logistic regression has the model's standard errors", () => {
  const fit = scoreMartingale(read("birthwt"), {
    formula: "low ~ age + lwt + smoke + ht",
    family: "binomial",
    steps: 100,
  });
  expectClose(sds(fit), [1.0523, 0.03337, 0.006623, 0.3319, 0.6859], { relative: 0.05 });
});

test("units carry over under one seed", () => {
  const fitAt = (unit) =>
    scoreMartingale({ x: rows(50).x.map((value) => unit * value) }, { formula: "~ x", draws: 50 });
  expectClose(
    pluck(fitAt(7).tables.draws, "sigma"),
    pluck(fitAt(1).tables.draws, "sigma").map((value) => 7 * value),
  );
});

test("predictive draws have the data's moments", () => {
  const { data, options } = simulate(scoreMartingale, { design: "normal", n: 400 });
  const values = pluck(
    scoreMartingale.predict(scoreMartingale(data, { ...options, draws: 200 }), undefined, { draws: 8000 }),
    "value",
  );
  expectClose([mean(values), variance(values)], [mean(data.x), variance(data.x)], { relative: 0.05 });
});

test("your own model, with a simulated score and information", () => {
  const model = exponentialFamily({
    simulate: ([theta], random) => theta + random.normal(),
    statistic: (x) => [x],
    draws: 4,
  });
  const fit = scoreMartingale(rows(100), { model, start: { theta: 1 }, steps: 20 });
  expectClose(sds(fit), [Math.sqrt(1.25 * trigamma(101))], { relative: 0.04 });
  const wrong = { simulate: ([theta], random) => theta + random.normal(), score: (_, x) => [x] };
  expect(() => scoreMartingale(rows(100), { model: wrong, start: { theta: 1 } })).toThrow(/does not average to 0/);
});

test("chains that leave the parameter space are counted and named", () => {
  const fit = scoreMartingale({ x: [0.2, 1, 3, 0.6] }, { formula: "~ x", family: "gamma", draws: 200, steps: 50 });
  expect(fit.statistics.failed).toBeGreaterThan(0);
  expect(fit.warnings.find(({ code }) => code === "failed-replicates").message).toMatch(/left the parameter space/);
});

test("overdispersed counts are named", () => {
  const fit = scoreMartingale(read("birthwt"), { formula: "lwt ~ age", family: "poisson", draws: 20 });
  expect(warningCodes(fit)).toEqual(["overdispersion"]);
});

test("the covariance of a line with known noise is that of least squares", () => {
  const x = sample(100, (i) => i / 10);
  const fit = scoreMartingale({ x, y: x.map(Math.sin) }, { formula: "y ~ x", sigma: 2, steps: 20, draws: 10000 });
  const ofSlope = 4 / (99 * variance(x));
  const between = -mean(x) * ofSlope;
  const expected = [
    [4 / 100 + mean(x) ** 2 * ofSlope, between],
    [between, ofSlope],
  ];
  expectClose(fit.covariance.matrix, expected, { relative: 0.05 });
});

test("the test of Poisson variance is listed, with its p-value", () => {
  const checksOf = (x) => scoreMartingale({ x }, { formula: "~ x", family: "poisson", draws: 2 }).checks;
  // Pearson's statistic is 1 and then 16 on two degrees of freedom, whose tail is exp(-x / 2).
  const [even] = checksOf([1, 2, 3]);
  const [spread, size] = checksOf([0, 0, 8]);
  expect([even.passed, spread.passed]).toEqual([true, false]);
  expectClose([even.pValue, spread.pValue], [Math.exp(-0.5), Math.exp(-8)]);
  expect(size).toEqual({ name: "enough rows for the parameters", passed: false });
});

test.each([
  [{ formula: "foodexp ~ income" }, ["Intercept", "income", "Residual standard deviation"]],
  [{ formula: "~ income", family: "gamma", derived: ["shape / rate"] }, ["Shape", "Rate", "shape / rate"]],
  [
    { formula: "~ income + foodexp - 1" },
    ["Variance of income", "Covariance of income and foodexp", "Variance of foodexp"],
  ],
  [
    { formula: "~ income + foodexp - 1", family: "normal-flow" },
    ["Scale of income", "Slope of foodexp on income", "Scale of foodexp"],
  ],
])("the terms of %j are labelled", (options, labels) => {
  const fit = scoreMartingale(read("engel"), { ...options, draws: 5, steps: 5 });
  expect(Object.values(fit.termLabels)).toEqual(labels);
});

test.each(["low ~ lwt", "~ low"])("%s takes the case by the common rule", (formula) => {
  const birthwt = read("birthwt");
  const fitWith = (levels, more) =>
    scoreMartingale(
      { ...birthwt, low: birthwt.low.map((event) => levels[event]) },
      { formula, family: "binomial", draws: 5, steps: 5, ...more },
    ).coefficients;
  const plain = fitWith([0, 1]);
  expect(fitWith(["control", "case"])).toEqual(plain);
  expect(fitWith([1, 2])).toEqual(plain);
  expect(fitWith(["well", "ill"], { case: "ill" })).toEqual(plain);
  expect(() => fitWith([0, 1], { family: "poisson", case: 1 })).toThrow(/binomial family/);
});
