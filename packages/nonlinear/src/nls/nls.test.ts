import { fromColumns, leastSquares } from "@estimand/core-linalg";
import { expectClose, pluck, studyData, warningCodes } from "@estimand/conformance";
import { Random, sample } from "@estimand/probability";
import { loadFit, saveFit, simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import { estimates, refusal, statistics, stdErrors } from "../data/studies.fixture";
import { nls } from "./estimator";

const data = studyData("gallant-example1");
const formula = "y ~ t1 * x1 + t2 * x2 + t4 * exp(t3 * x3)";
const start = { t1: -0.04866, t2: 1.03884, t3: -0.73792, t4: -0.51362 };
const example = (options = {}) => nls(data, { formula, start, interval: "wald", ...options });
const THETA = [-0.025889698, 1.0156797, -1.1156971, -0.50490286];
const SLOPE = "t3 * t4 * exp(t3) = 0.2";

describe("Gallant's first example", () => {
  test.each(["levenberg-marquardt", "gauss-newton", "newton"])("%s gives the printed fit", (method) => {
    const fit = example({ method });
    expectClose([estimates(fit), fit.statistics.rss], [THETA, 0.030495537]);
    expectClose(stdErrors(fit), [0.012623839, 0.0099379274, 0.16354199, 0.02565721]);
    expectClose([fit.statistics.parameterCurvature, fit.statistics.intrinsicCurvature], [0.17478085, 0.10997578]);
  });

  test.each([
    ["t1 = 0", 0.035432978, [4.2060178, 4.2095818, 4.2103846, 4.1811747], [5.0589319, 4.2909603]],
    [SLOPE, 0.034932216, [3.663063, 3.7826401, 3.784874, 3.8124968], [10.926237, 3.8193505]],
    [`t1 = 0; ${SLOPE}`, 0.038899232, [3.4977267, 3.5824268, 3.5839551, 6.4838913], [18.92391, 5.5253761]],
  ])("tests of %s", (hypothesis, rss, classical, robust) => {
    const fit = example({ hypothesis });
    expectClose([fit.statistics.restrictedRss, statistics(fit)], [rss, classical]);
    const sandwich = example({ hypothesis, variance: "hc" });
    expect(pluck(sandwich.tests, "name")).toEqual(["Wald", "score"]);
    expectClose(statistics(sandwich), robust);
  });

  test("a hypothesis written as θ = g(ρ) is the same hypothesis", () => {
    const fit = example({ hypothesis: "t3 = r; t4 = 1 / (5 * r * exp(r))", auxiliary: { r: -1 } });
    expectClose(statistics(fit).slice(1), [3.7826401, 3.784874, 3.8124968]);
  });

  test.each([
    ["profile", [-0.051844442, 0.00004797374, -1.4969901, -0.8303321, 0.16690354, 0.20086909]],
    ["score", [-0.051840039, 0.000045502702, -1.5023743, -0.83392494, 0.16705933, 0.2008646]],
    ["restricted-score", [-0.051839323, 0.000045101194, -1.5033073, -0.83451109, 0.1670841, 0.20086387]],
  ])("%s intervals", (interval, ends) => {
    const { coefficients } = example({ interval, derived: "t3 * t4 * exp(t3)" });
    expectClose(
      [0, 2, 4].map((j) => [coefficients[j].lower, coefficients[j].upper]),
      ends,
      { absolute: 1e-7, relative: 1e-6 },
    );
  });

  test("the sandwich, which hac equals at bandwidth 1", () => {
    for (const options of [{ variance: "hc" }, { variance: "hac", bandwidth: 1 }])
      expectClose(stdErrors(example(options)), [0.01151059, 0.010629371, 0.13680431, 0.015513439]);
    expect(refusal(() => example({ variance: "hc", interval: "profile" }))).toMatch(/not valid/);
  });

  test.each([
    [
      "joint",
      [-0.029149395, 1.0185785, -1.1042364, -0.50502481],
      0.030797529,
      [0.01144636, 0.0090358287, 0.14650062, 0.023144869],
    ],
    [
      "rescaled",
      [-0.029110008, 1.0185487, -1.1043176, -0.5050213],
      0.031096595,
      [0.011445895, 0.0090352832, 0.14650814, 0.02314478],
    ],
  ])("the %s M-estimate", (robust, theta, scale, errors) => {
    const fit = example({ robust, hypothesis: "t1 = 0" });
    expectClose([estimates(fit), fit.statistics.sigma, stdErrors(fit)], [theta, scale, errors]);
    expectClose(statistics(fit), Array(3).fill((theta[0] / errors[0]) ** 2), { relative: 0.15 });
    expectClose(stdErrors(example({ robust, variance: "hc" })), errors, { relative: 0.4 });
  });

  test("a constraint, a fixed value and an active bound give the restricted fit", () => {
    const restricted = [0, 1.0029659, -1.1412344, -0.51182277];
    const constrained = example({ constraints: "t1 = 0" });
    const fixed = example({ fixed: { t1: 0 } });
    const bounded = example({ start: { t3: -1 }, lower: { t1: 0 } });
    expectClose(estimates(constrained), restricted, { absolute: 1e-7 });
    expectClose(stdErrors(constrained), [null, stdErrors(fixed).slice(0, 3)]);
    expectClose([fixed.statistics.rss, bounded.statistics.rss], [0.035432978, 0.035432978]);
    expect(warningCodes(bounded)).toContain("on-boundary");
  });

  test("the likelihood ratio and score tests survive a change of parameters", () => {
    const fit = nls(data, {
      formula: "y ~ t1 * x1 + t2 - exp(a - exp(b) * x3)",
      hypothesis: "exp(b + a - exp(b)) = 0.2",
      interval: "wald",
    });
    expectClose(statistics(fit).slice(1), [3.7826401, 3.784874, 3.8124968]);
  });

  test("a JavaScript mean fits alike, and must be given again after saving", () => {
    const mean = ({ t1, t2, t3, t4 }, { x1, x3 }) => t1 * x1 + t2 + t4 * Math.exp(t3 * x3);
    const fit = example({ formula: "y ~ x1 + x3", mean });
    expectClose([estimates(fit), stdErrors(fit)], [THETA, stdErrors(example())]);
    const loaded = loadFit(saveFit(fit));
    expect(refusal(() => nls.predict(loaded, data))).toMatch(/no-function/);
    expectClose(pluck(nls.predict(loaded, data, { mean }), "upper"), pluck(nls.predict(example(), data), "upper"));
  });

  test("a term whose absence leaves a parameter free points to nls-spec-test", () => {
    const fit = example({ hypothesis: "t4 = 0" });
    expect(fit.warnings.at(-1).message).toMatch(/t3 has no effect.*nls-spec-test/);
    expect(pluck(fit.tests, "pValue")).toEqual([NaN]);
  });
});

describe("Gallant's other examples", () => {
  const compartment = studyData("gallant-compartment");
  const B = {
    formula: "y ~ a * (exp(-b * x) - exp(-a * x)) / (a - b)",
    start: { a: 1.4, b: 0.4 },
    subset: "model == 'B'",
  };

  test("compartment models", () => {
    const fit = nls(compartment, { ...B, hypothesis: "(log(a) - log(b)) / (a - b) = 1" });
    expectClose(
      [estimates(fit), fit.tables.restricted[1].estimate, fit.tests[1].statistic],
      [1.3739692, 0.4026551, 0.47754291, 74.669584],
    );
    const C = nls(compartment, {
      ...B,
      formula: "y ~ 1 - (a * exp(-b * x) - b * exp(-a * x)) / (a - b)",
      subset: "model == 'C'",
      interval: "wald",
    });
    expectClose([fit.statistics.parameterCurvature, C.statistics.parameterCurvature], [0.045404717, 1.6809892], {
      relative: 1e-5,
    });
    expect(warningCodes(C)).toEqual(["curved"]);
  });

  test("the exact region's outline is where its test has p = 0.05", () => {
    const { x, y } = nls(compartment, { ...B, region: ["a", "b"] }).curves.find(({ group }) => group === "exact");
    expect(
      nls(compartment, { ...B, interval: "wald", hypothesis: `a = ${x[0]}; b = ${y[0]}` }).tests[3].pValue,
    ).toBeCloseTo(0.05, 2);
  });

  const prices = (options) =>
    nls(studyData("gallant-wholesale"), { formula: "index ~ a * exp(b * t)", interval: "wald", ...options });

  test("wholesale prices with AR(2) errors, which the prediction error chooses", () => {
    const fit = prices({ ar: "auto" });
    expectClose(
      [estimates(fit), stdErrors(fit), fit.statistics.rss],
      [12.1975, 0.0082172154, 3.4588573, 0.0013338557, 5656.8117],
    );
    expectClose(
      [pluck(fit.tables.autoregression, "coefficient"), fit.statistics.innovationVariance],
      [1.0483046, -0.12870219, 34.092468],
    );
    expectClose(pluck(fit.tables.orders.slice(1, 4), "fpe"), [24.573683, 23.304568, 23.387266]);
  });

  test("wholesale prices with hac errors, and with estimated weights", () => {
    expectClose(stdErrors(prices({ variance: "hac", bandwidth: 3 })), [1.7613748, 0.00061544015]);
    expect(prices({ variance: "hac" }).statistics.bandwidth).toBeGreaterThan(80);
    const fit = prices({ spread: "c * exp(tau * t)" });
    expectClose(
      [pluck(fit.tables.spread, "estimate"), estimates(fit), stdErrors(fit)],
      [4.5224501, 0.0067383967, 21.376883, 0.004738718, 0.87326091, 0.0003187754],
    );
  });
});

describe("identities", () => {
  test.each([1, 2, 3, 4, 5])("a weighted linear model is least squares, flat, with equal tests (seed %d)", (seed) => {
    const random = new Random(seed);
    const n = 5 + random.integer(600);
    const [x, y, w] = [0, 0, 0].map(() => sample(n, () => random.exponential()));
    const fit = nls({ x, y, w }, { formula: "y ~ a + b * x", weights: "w", hypothesis: "a + b = 1", interval: "wald" });
    const root = w.map(Math.sqrt);
    expectClose(
      estimates(fit),
      leastSquares(
        fromColumns([root, x.map((v, i) => v * root[i])]),
        y.map((v, i) => v * root[i]),
      ).coefficients,
    );
    expectClose(statistics(fit).slice(1, 3), [fit.tests[0].statistic, fit.tests[0].statistic]);
    expect(fit.statistics.parameterCurvature).toBe(0);
  });

  test("the likelihood and predictions are R's", () => {
    const fit = nls(
      { x: [1, 2, 3, 4, 5, 7], y: [8.3, 10.3, 19, 16, 15.6, 19.8], w: [1, 2, 1, 2, 1, 2] },
      { formula: "y ~ a + b * x", weights: "w" },
    );
    expectClose(
      [fit.statistics.logLik, fit.statistics.aic, nls.predict(fit, { x: [6] })[0].upper],
      [-13.2677936, 32.5355872, 22.9927331],
    );
  });

  test("a score weights its rows as the fit did, and says where it cannot", () => {
    const fit = nls({ x: [1, 1, 2], y: [1, 3, 4], w: [1, 1, 2] }, { formula: "y ~ b * x", weights: "w" });
    // The slope is 2, so the errors are 1 and 3.
    const heldOut = { x: [1, 2], y: [3, 7] };
    const weighted = nls.score(fit, { ...heldOut, w: [3, 1] }).statistics;
    expectClose([weighted.rmse, weighted.mae], [Math.sqrt(3), 1.5]);
    const plain = nls.score(fit, heldOut);
    expectClose([plain.statistics.rmse, plain.statistics.mae], [Math.sqrt(5), 2]);
    expect(plain.notes.join()).toMatch(/counts once/);
  });

  test("a parameter by level is a fit for each level", () => {
    const fit = nls(data, { formula: "y ~ a[x1] + t4 * exp(t3 * x3)", hypothesis: "a[1] = a[0]", interval: "wald" });
    expectClose([estimates(fit).slice(0, 2), fit.tests[1].statistic], [THETA[1], THETA[0] + THETA[1], 4.2095818]);
    expect(refusal(() => nls.predict(fit, { x1: [2], x3: [1] }))).toMatch(/unseen-level/);
  });

  test("a large sample, begun on a share of its rows, ends at the minimum of all", () => {
    const { data: large, options } = simulate(nls, { n: 45_000 });
    const fit = nls(large, { ...options, hypothesis: `t3 = -1` });
    const best = nls(large, { formula, fixed: { t3: fit.coefficients[2].estimate } });
    expectClose(fit.statistics.rss, best.statistics.rss, { relative: 1e-12 });
    expectClose(fit.tests[0].statistic, fit.tests[1].statistic, { relative: 0.02 });
  });
});

describe("names", () => {
  const x = [1, 2, 3, 4, 5, 6];
  const y = [2.1, 3.9, 6.2, 7.8, 10.1, 12];

  test("a parameter is never taken for a column of another case", () => {
    const table = { x, y, A: [5, 1, 4, 2, 6, 3] };
    const fit = nls(table, { formula: "y ~ a * x" });
    expect([pluck(fit.coefficients, "term"), warningCodes(fit)]).toEqual([["a"], ["name-like-column"]]);
    expect(warningCodes(nls(table, { formula: "y ~ a * x", start: { a: 1 } }))).toEqual([]);
    expect(pluck(nls(table, { formula: "y ~ a * A + b * x" }).coefficients, "term")).toEqual(["a", "b"]);
    expect(nls.predict(fit, { x: [1], A: [100], a: [100] })[0].fit).toBe(fit.coefficients[0].estimate);
  });

  test("headers in capitals are read where only one reading has data, and refused otherwise", () => {
    expect(estimates(nls({ X: x, Y: y }, { formula: "y ~ a * x" }))).toEqual(
      estimates(nls({ x, y }, { formula: "y ~ a * x" })),
    );
    expect(refusal(() => nls({ X: x, Y: y, A: x }, { formula: "y ~ a * x" }))).toMatch(/ambiguous-name/);
  });

  test.each([
    [{ formula: "y ~ a * b * x" }, /not-identified.*a and b cannot be told apart/],
    [{ formula: "y ~ a * exp(b + c * x)", start: { a: 1, b: 1, c: 0.1 } }, /not-identified.*a and b cannot/],
    [{ formula: "y ~ a * log(x - b)", start: { a: 1, b: 2 } }, /undefined-at-start.*row 1/],
    [{ formula: "y ~ a + b * x^c", subset: "x < 4" }, /too-few-rows/],
    [{ formula: "-y ~ exp(a) * x", start: { a: 0 } }, /no-finite-optimum.*a goes to minus infinity/],
    [
      { formula: "x^1.1 ~ a * (1 - exp(-b * x))", lower: { b: 0 } },
      /no-finite-optimum.*a goes to infinity, b goes to 0/,
    ],
    [{ formula: "2 * x ~ a * x / (b + x)", start: { a: 10, b: 3 } }, /no-finite-optimum/],
    [{ formula: "2 * x ~ a * (1 - exp(-b * x))" }, /no-finite-optimum/],
    [{ formula: "y ~ rate * x", start: { rat: 1 } }, /unknown-parameter.*rate/],
    [{ formula: "y ~ a * x", start: { x: 1 } }, /ambiguous-name/],
    [{ formula: "y ~ x" }, /no-parameters/],
    [{ formula: "y ~ a * x", hypothesis: "a > 1" }, /not an equation/],
    [{ formula: "y ~ a * x", hypothesis: "a = 1; 2 * a = 2" }, /bad-hypothesis/],
  ])("%j is refused", (options, message) => {
    expect(refusal(() => nls({ x, y }, options))).toMatch(message);
  });

  test("too few iterations, an open interval and an exact fit are each reported", () => {
    const cut = example({ maxIterations: 1 });
    expect([cut.convergence.converged, warningCodes(cut)]).toEqual([false, ["not-converged"]]);
    const open = nls({ x, y: [2.3, 3.9, 6.4, 7.6, 10.1, 11.4] }, { formula: "y ~ a * x / (b + x)" });
    expect([open.coefficients[0].upper, warningCodes(open)[0]]).toEqual([Infinity, "open-interval"]);
    expect(warningCodes(nls({ x }, { formula: "3 * exp(x / 2) ~ a * exp(b * x)" }))).toEqual(["exact-fit"]);
  });
});
