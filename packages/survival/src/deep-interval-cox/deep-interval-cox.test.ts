import { expectClose, pluck, studyData, warningCodes as codes } from "@estimand/conformance";
import { matrix } from "@estimand/core-linalg";
import { Random, sample } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { aft } from "../aft/estimator";
import { chooseSpline } from "../engine/deep/baseline";
import { deepIntervalCox } from "./estimator";
import { lossOf } from "../engine/deep/heads";
import { outcomesOf, RowTerms } from "../engine/deep/likelihood";
import { effectNetwork } from "../engine/deep/network";
import { fitLinear, linearObjective } from "../engine/deep/solve";

const RESPONSE = "Surv(left, right, type = 'interval2')";
const model = { formula: `${RESPONSE} ~ z`, nonlinear: "~ x1 + x2 + x3" };
const linear = { ...model, effects: "linear" };
const quick = { ...model, hidden: [8], folds: 2, epochs: 30 };
const { data, truth } = simulate(deepIntervalCox, { design: "confounded", n: 1000 });
const named = (code) => expect.objectContaining({ code });

describe("the Rotterdam data with yearly visits", () => {
  const fit = (options) => {
    const rotterdam = studyData("rotterdam");
    const left = rotterdam.rtime.map((days, i) =>
      rotterdam.recur[i] ? Math.ceil(days / 365) - 1 : Math.floor(days / 365),
    );
    const right = left.map((year, i) => (rotterdam.recur[i] ? year + 1 : Infinity));
    const formula = `${RESPONSE} ~ chemo + nodes`;
    const nonlinear = "~ hormon + age + meno + size + grade + pgr + er";
    return deepIntervalCox(
      { ...rotterdam, left, right },
      { formula, nonlinear, effects: "linear", timeScale: "linear", ...options },
    );
  };

  test("a free baseline at each visit is the complementary log-log model of R's glm", () => {
    const { coefficients, statistics, convergence } = fit({ degree: 1, knotSpacing: "equal", knots: 17 });
    expectClose(pluck(coefficients, "estimate"), [-0.1127864, 0.0771133], { absolute: 1e-5 });
    expect(statistics.logLik).toBeCloseTo(-4817.616275, 3);
    expect(convergence.converged).toBe(true);
    expect(fit({ timeScale: "log" }).statistics.logLik).toBeLessThan(statistics.logLik);
  });

  test("a cubic spline matches an independent fit in R, with both variances", () => {
    const { coefficients, statistics, model } = fit({ knotTimes: [3, 6, 9] });
    expectClose(pluck(coefficients, "estimate"), [-0.1136125, 0.0772682], { absolute: 1e-5 });
    expectClose(pluck(coefficients, "stdError"), [0.0710704, 0.0046487], { relative: 1e-3 });
    expect(statistics.logLik).toBeCloseTo(-4827.5753832, 3);
    expect(model.parameters[6]).toBe(0);
    expectClose(
      pluck(fit({ knotTimes: [3, 6, 9], variance: "paper" }).coefficients, "stdError"),
      [0.0682501, 0.0032062],
      { relative: 1e-3 },
    );
  });
});

describe("the likelihood", () => {
  const random = new Random(1);
  const left = Float64Array.of(0, 1, 2, 3, 0, 1.5, 4, 0.5);
  const right = Float64Array.of(2, 3, 2, Infinity, Infinity, 5, 4, Infinity);
  const spline = chooseSpline(Float64Array.of(0.5, 1, 1.5, 2, 3, 4, 5), {
    degree: 3,
    knots: 1,
    knotSpacing: "quantile",
    timeScale: "log",
  });
  const outcomes = outcomesOf(
    spline,
    left,
    right,
    sample(8, () => random.between(1, 2)),
  );
  const x = matrix(
    8,
    2,
    sample(16, () => random.normal()),
  );
  const point = Float64Array.of(-2, 0.5, 0.3, 1, 0.7, 0.4, -0.3);

  test("has the derivatives of its finite differences, with every kind of censoring", () => {
    const evaluate = linearObjective({ outcomes, x, unpenalised: 1 });
    const { gradient, information } = evaluate(point).derivatives();
    point.forEach((value, j) => {
      const [up, down] = [1e-6, -1e-6].map((shift) => {
        const at = evaluate(point.with(j, value + shift));
        return [at.objective, ...at.derivatives().gradient.map((slope) => -slope)];
      });
      expectClose(
        up.map((high, k) => (high - down[k]) / 2e-6),
        [gradient[j], ...information.data.subarray(7 * j, 7 * j + 7)],
        { absolute: 1e-6 },
      );
    });
  });

  test.each([
    { kind: "hazard", outcomes, linear: x, start: point },
    { kind: "regression", targets: x, weights: outcomes.weights },
  ])("so has the networks' $kind loss", (goal) => {
    const network = effectNetwork(
      2,
      goal.kind === "hazard" ? 2 : 4,
      { hidden: [3], activation: "tanh", dropout: 0 },
      8,
    );
    const { graph, input } = network;
    const loss = lossOf({ ...goal, above: Uint8Array.of(1, 0, 1, 1, 0, 0, 1, 0) }, network, outcomes.weights);
    const rows = Int32Array.of(7, 6, 5, 4, 3, 2, 1, 0);
    graph.use(random, () => {
      graph.weights.forEach((weight, j) => (graph.weights[j] = weight + 0.2 * random.normal()));
      input.load(x.data, rows);
      const value = () => (graph.forward(8), loss(rows, true));
      value();
      graph.backward();
      const exact = [...graph.gradient];
      const slopes = [...graph.weights].map((weight, j) => {
        const [up, down] = [0.004, -0.004, 0].map((shift) => ((graph.weights[j] = weight + shift), value()));
        return (up - down) / 0.008;
      });
      expectClose(slopes, exact, { absolute: 2e-3, relative: 2e-3 });
    });
  });

  test("is finite and concave in each row, however extreme", () => {
    const property = fc.property(
      fc.integer({ min: 0, max: 4 }),
      fc.double({ min: -200, max: 200, noNaN: true }),
      fc.double({ min: 1e-9, max: 50, noNaN: true }),
      (kind, level, gap) => {
        const terms = new RowTerms().at(kind, level, gap);
        expect(Object.values(terms).every(Number.isFinite)).toBe(true);
        expect(Math.min(terms.levelInformation, terms.gapInformation)).toBeGreaterThan(-1e-12);
      },
    );
    fc.assert(property, { seed: 1 });
  });

  test("is unmoved by a constant added to the nonlinear effect", () => {
    const shifted = matrix(
      8,
      2,
      x.data.map((value, at) => value + 3 * (at % 2)),
    );
    const [first, second] = [x, shifted].map((columns) => fitLinear({ outcomes, x: columns, unpenalised: 1 }));
    expectClose(
      [second.parameters[5], ...second.levels.filter((_, i) => i !== 4)],
      [first.parameters[5], ...first.levels.filter((_, i) => i !== 4)],
      { absolute: 1e-3 },
    );
  });
});

test("a straight line in log time is the Weibull model, with exact times mixed in", () => {
  const mixed = {
    ...data,
    left: data.left.map((end, i) => (i % 3 === 0 && data.right[i] < Infinity ? data.right[i] : end)),
  };
  const fit = deepIntervalCox(mixed, { ...linear, degree: 1, knots: 0 });
  const weibull = aft(mixed, { formula: `${RESPONSE} ~ z + x1 + x2 + x3` });
  expect(fit.statistics.logLik).toBeCloseTo(weibull.statistics.logLik, 5);
  expect(deepIntervalCox.score(fit, mixed).statistics.meanLogLik * 1000).toBeCloseTo(fit.statistics.logLik, 8);
});

test("the score of a weighted fit's own rows is its log-likelihood for each subject", () => {
  const counted = { ...data, count: data.z.map((z) => 1 + 2 * z) };
  const fit = deepIntervalCox(counted, { ...linear, weights: "count" });
  const subjects = counted.count.reduce((total, count) => total + count);
  expectClose(deepIntervalCox.score(fit, counted).statistics.meanLogLik, fit.statistics.logLik / subjects);
  expect(deepIntervalCox.score(fit, data).notes).toEqual([expect.stringContaining("each of them counts once")]);
});

test("no hidden layer is the linear model, and weights count rows", () => {
  expect(deepIntervalCox(data, { ...model, hidden: [0] }).coefficients).toEqual(
    deepIntervalCox(data, linear).coefficients,
  );
  const doubled = Object.fromEntries(Object.entries(data).map(([name, values]) => [name, [...values, ...values]]));
  const fixed = { ...linear, knotTimes: [1, 3] };
  const [weighted, repeated] = [deepIntervalCox(data, { ...fixed, weights: "2" }), deepIntervalCox(doubled, fixed)].map(
    ({ coefficients: [z] }) => [z.estimate, z.stdError],
  );
  expectClose(weighted, repeated, { relative: 1e-6 });
});

describe("under nonlinear confounding", () => {
  const fits = Object.fromEntries(
    ["deep", "additive", "linear"].map((effects) => [effects, deepIntervalCox(data, { ...model, effects })]),
  );

  test("the networks remove the bias that linear and additive effects leave", () => {
    const [deep, additive, straight] = Object.values(fits).map(({ coefficients }) => coefficients[0]);
    expect(Math.abs(deep.estimate - 1)).toBeLessThan(2 * deep.stdError);
    expect(additive.estimate).toBeGreaterThan(deep.estimate + 0.15);
    expect(straight.estimate).toBeGreaterThan(additive.estimate);
    expect(truth.measure(fits.deep).relativeError).toBeLessThan(0.35);
    expect(fits.deep.warnings).toEqual([]);
    const fresh = simulate(deepIntervalCox, { design: "confounded", seed: 2 }).data;
    const scores = Object.values(fits).map((fit) => deepIntervalCox.score(fit, fresh).statistics.meanLogLik);
    expect(scores).toEqual(scores.toSorted((a, b) => b - a));
  });

  test.each(Object.entries(fits))("%s predictions agree with each other", (_, fit) => {
    const effects = pluck(deepIntervalCox.predict(fit, data), "nonlinearEffect");
    expect(effects.reduce((sum, value) => sum + value) / 1000).toBeCloseTo(0, 6);
    const subject = [{ z: 1, x1: 0.5, x2: 1, x3: -1 }];
    const [{ risk, linearPredictor, nonlinearEffect }] = deepIntervalCox.predict(fit, subject);
    expect(linearPredictor).toBeCloseTo(fit.coefficients[0].estimate + nonlinearEffect, 8);
    const { time, cumulativeHazard } = fit.tables.baseline[3];
    expect(deepIntervalCox.predict(fit, subject, { times: [time] })[0].cumulativeHazard).toBeCloseTo(
      risk * cumulativeHazard,
      8,
    );
    const probabilities = [1e-12, 0.5, 1 - 1e-12];
    const times = pluck(deepIntervalCox.predict(fit, subject, { probabilities }), "quantile");
    expectClose(
      pluck(deepIntervalCox.predict(fit, subject, { times }), "cumulativeHazard"),
      probabilities.map((p) => -Math.log1p(-p)),
      { relative: 1e-6 },
    );
    expect(deepIntervalCox.predict(fit, subject, { times: [0, 1e3] })).toMatchObject([
      { survival: 1 },
      { extrapolated: true },
    ]);
  });
});

test("tuning keeps the best held-out likelihood, and passes over a setting that diverges", () => {
  const { tuning } = deepIntervalCox(data, {
    ...quick,
    formula: `${RESPONSE} ~ 1`,
    epochs: 5,
    tune: 2,
    learningRate: 1e4,
  }).tables;
  expect(tuning[0].meanLogLik).toBe(-Infinity);
  expect(tuning.find(({ chosen }) => chosen).meanLogLik).toBe(Math.max(...pluck(tuning, "meanLogLik")));
});

test("faults are named", () => {
  const fitting =
    (options, changes = {}) =>
    () =>
      deepIntervalCox({ ...data, ...changes }, { ...quick, ...options });
  expect(fitting({ learningRate: 1e4 })).toThrow(named("diverged"));
  expect(fitting({}, { right: data.right.map(() => Infinity) })).toThrow(named("no-events"));
  expect(fitting({}, { left: data.left.map(() => 0) })).toThrow(named("no-information"));
  expect(fitting({}, { left: data.left.with(4, 0), right: data.right.with(4, 0) })).toThrow(/row 5/);
  expect(fitting({ knotTimes: [99] })).toThrow(named("bad-option"));
  expect(fitting({ subset: "x1 > 1.35", folds: 50 })).toThrow(named("too-few-rows"));
});

test("doubts are named", () => {
  const warned = (options, changes = {}) => codes(deepIntervalCox({ ...data, ...changes }, options));
  const wide = simulate(deepIntervalCox, { design: "confounded-wide" }).data;
  expect(codes(deepIntervalCox(wide, { ...model, nonlinear: "~ ." }))).toEqual(["residual-confounding"]);
  expect(warned({ ...quick, epochs: 2 })).toContain("epoch-limit");
  expect(warned({ ...linear, formula: `${RESPONSE} ~ z + x1` })).toEqual(["collinear"]);
  expect(
    warned({ ...model, effects: "additive" }, { z: data.x1.map((value, i) => value ** 2 + 0.1 * data.z[i]) }),
  ).toEqual(["weak-overlap"]);
  expect(warned(linear, { z: data.right.map((end, i) => Number(end === Infinity && i % 2)) })).toEqual([
    "monotone-likelihood",
  ]);
  expect(warned({ ...linear, subset: "x1 > 1.44" })).toContain("few-events");
});
