import { expectClose, pluck, referenceValues, studyData, warningCodes } from "@estimand/conformance";
import {
  invertPositiveDefinite,
  crossProduct,
  fromRows,
  matrix,
  multiplyTransposedVector,
  quadraticForm,
  sum,
} from "@estimand/core-linalg";
import { Random, sample } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { deepIntervalCox } from "@estimand/survival";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { deepChangePointCox } from "./estimator";
import { bandsOf, supStatistic } from "./sup-statistic";

const { options: model } = deepChangePointCox.example;
const linear = { ...model, effects: "linear", test: "none", knots: 2 };
const { data } = simulate(deepChangePointCox, { design: "case-1", n: 600 });
const named = (code) => expect.objectContaining({ code });

describe("the Rotterdam data, read as current status", () => {
  const rotterdam = {
    formula: "Surv(rtime / 365, recur, type = 'current') ~ chemo",
    nonlinear: "~ meno + size + grade + nodes + pgr + er + hormon",
    effects: "linear",
  };
  const fit = (options) => deepChangePointCox(studyData("rotterdam"), { ...rotterdam, by: "age", ...options });

  test("have a flat baseline, and so equal R's complementary log-log model", () => {
    const found = fit({ changePoint: 48, test: "permutation", draws: 499 });
    expectClose(pluck(found.coefficients, "estimate"), [-0.1754042, 0.2513132], { absolute: 1e-5 });
    expectClose(pluck(found.coefficients, "stdError"), [0.104, 0.163], { absolute: 1e-3 });
    expectClose([found.statistics.logLik, found.statistics.nullLogLik], [-1885.924, -1894.11], { absolute: 5e-3 });
    expect(warningCodes(found)).toEqual(["flat-baseline"]);
    expect(found.tests[0].statistic).toBeCloseTo(23.765, 2);
    expect(found.tests[0].pValue).toBeLessThan(0.02);
    expect(deepIntervalCox(studyData("rotterdam"), rotterdam).coefficients[0].estimate).toBeCloseTo(-0.01076, 4);
  });

  test("give R's profile, without its degenerate upper end", () => {
    const { profile_zeta: ages, profile_loglik: logLiks } = referenceValues("deep-change-point-cox").glm;
    const { statistics, curves } = fit({ test: "none" });
    const { x, y } = curves.find(({ name }) => name === "refitted");
    expectClose(
      y,
      x.map((age) => logLiks[ages.indexOf(age)]),
      { absolute: 2e-3 },
    );
    expect(statistics).toMatchObject({ changePoint: 41, nextValue: 42 });
  });
});

test("the search finds the threshold that fitting every candidate does", () => {
  const rounded = { ...data, e: data.e.map((value) => Math.round(100 * value) / 100) };
  const { statistics, curves } = deepChangePointCox(rounded, linear);
  const { x, y } = curves.find(({ name }) => name === "profile");
  expect(curves.find(({ name }) => name === "refitted").x.length).toBeLessThan(x.length / 2);
  const exact = x.map((changePoint) => deepChangePointCox(rounded, { ...linear, changePoint }).statistics.logLik);
  expect(x[exact.indexOf(Math.max(...exact))]).toBe(statistics.changePoint);
  expect(y.filter((bound, k) => bound > exact[k] + 1e-3)).toEqual([]);
});

test("the binned sup statistic equals the paper's formula", () => {
  const property = fc.property(fc.nat(), fc.integer({ min: 1, max: 3 }), (seed, p) => {
    const random = new Random(seed);
    const normals = (count) => sample(count, () => random.normal());
    const covariates = [1, 3].map((cuts) => ({
      cuts,
      cells: Uint8Array.from({ length: 80 }, () => random.integer(cuts + 1)),
    }));
    const sup = {
      scores: normals(80),
      x: matrix(80, p, normals(80 * p)),
      by: normals(80),
      thresholds: [-0.5, 0.2],
      covariates,
    };
    const directions = [
      () => 1,
      ...covariates.flatMap(({ cells, cuts }) =>
        Array.from({ length: cuts }, (_, cut) => (i) => Number(cells[i] <= cut)),
      ),
    ];
    const forms = sup.thresholds.flatMap((threshold) =>
      directions.map((f) => {
        const w = fromRows(
          Array.from(sup.scores, (score, i) =>
            [...sup.x.data.subarray(i * p, (i + 1) * p), f(i)].map((value) =>
              sup.by[i] > threshold ? score * value : 0,
            ),
          ),
        );
        return quadraticForm(
          invertPositiveDefinite(crossProduct(w)),
          multiplyTransposedVector(w, new Float64Array(80).fill(1)),
        );
      }),
    );
    expectClose(supStatistic(sup)(bandsOf(sup)), Math.max(...forms));
  });
  fc.assert(property, { seed: 1, numRuns: 20 });
});

test("the networks find the change, and predictions follow the sides", () => {
  const deep = simulate(deepChangePointCox, { design: "case-3" });
  const fit = deepChangePointCox(deep.data, { ...model, bootstrap: 20 });
  const { changePoint, changePointLower, changePointUpper } = fit.statistics;
  expect(Math.abs(changePoint - 2)).toBeLessThan(0.03);
  expect([changePointLower < 2, changePointUpper > 2]).toEqual([true, true]);
  expect(fit.tests[0].pValue).toBeLessThan(0.002);
  fit.coefficients.forEach(({ term, estimate, stdError }) =>
    expect(Math.abs(estimate - deep.truth.coefficients[term])).toBeLessThan(2.5 * stdError),
  );
  expect(deep.truth.measure(fit).relativeErrorOfEffect).toBeLessThan(0.25);

  const subject = { z1: 1, z2: 0, z3: 1, z4: 2, z5: 0.5 };
  const rows = [changePoint, 2.4].flatMap((e) => [0, 1].map((x) => ({ ...subject, e, x })));
  const predictions = deepChangePointCox.predict(fit, rows);
  const [{ nonlinearEffect: g, nonlinearChange: h }] = predictions;
  const [below, above] = pluck(fit.tables.sides, "estimate");
  expectClose(pluck(predictions, "linearPredictor"), [g, g + below, g + h, g + h + above]);
});

test("each side's effect and error are those of the model with the sides exchanged", () => {
  const { sides } = deepChangePointCox(data, { ...linear, changePoint: 2 }).tables;
  const [mirrored] = deepChangePointCox(data, { ...linear, by: "-e", changePoint: -2 }).coefficients;
  expectClose([sides[1].estimate, sides[1].stdError], [mirrored.estimate, mirrored.stdError], { relative: 1e-4 });
});

test("a smooth effect of the threshold variable is no change once it is adjusted for", () => {
  const random = new Random(1);
  const [e, x, time] = [() => random.normal(), () => random.bernoulli(0.5), () => random.between(0.5, 2)].map((draw) =>
    sample(1500, draw),
  );
  const smooth = {
    e,
    x,
    time,
    z1: sample(1500, () => random.normal()),
    status: e.map((value, i) => Number(random.exponential() < time[i] * Math.exp(0.7 * value - x[i]))),
  };
  const [plain, adjusted] = ["~ z1", "~ z1 + e"].map((nonlinear) =>
    deepChangePointCox(smooth, { ...linear, nonlinear, test: "multiplier" }),
  );
  expect(plain.tests[0].pValue).toBeLessThan(0.002);
  expect(plain.notes.join()).toMatch(/smooth effect/);
  expect(warningCodes(adjusted)).toContain("no-evidence-of-change");
});

test("faults and doubts are named", () => {
  const fitting = (options) => () => deepChangePointCox(data, { ...linear, ...options });
  expect(fitting({ changePoint: 2.5 })).toThrow(/every row is on one side/);
  expect(fitting({ by: "x" })).toThrow(named("no-threshold"));
  expect(fitting({ test: "permutation", weights: "2" })).toThrow(named("bad-option"));
  expect(fitting({ changePoint: 2, bootstrap: 10 })).toThrow(named("bad-option"));
  expect(fitting({ effects: "deep", learningRate: 1e4 })).toThrow(named("diverged"));
  expect(fitting({ by: "x", changePoint: 0 })).toThrow(named("collinear"));
  expect(warningCodes(fitting({ changePoint: 2, subset: "!(e > 2 & x == 1 & status == 0)" })())).toContain(
    "monotone-likelihood",
  );
  expect(warningCodes(fitting({ by: "pmin(ceiling(10 * e), 21)" })())).toContain("boundary");
});

test("a score weights held-out rows as the fit did", () => {
  const count = data.time.map((_, i) => (data.status[i] ? 3 : 1));
  const fit = deepChangePointCox({ ...data, count }, { ...linear, changePoint: 2, weights: "count" });
  expectClose(
    deepChangePointCox.score(fit, { ...data, count }).statistics.meanLogLik,
    fit.statistics.logLik / sum(count),
  );
  expect(deepChangePointCox.score(fit, data).notes.join()).toContain("each of them counts once");
});

test("the origins of the threshold variable and of a nonlinear covariate change nothing but the change point", () => {
  const options = { ...linear, test: "multiplier", draws: 19 };
  const answer = ({ statistics, tests, coefficients }) => [
    statistics.logLik,
    tests[0].statistic,
    ...pluck(coefficients, "estimate"),
  ];
  const fit = deepChangePointCox(data, options);
  const moved = deepChangePointCox(
    { ...data, e: data.e.map((e) => e + 1000), z1: data.z1.map((z) => z + 1000) },
    options,
  );
  expectClose(answer(moved), answer(fit));
  expectClose(moved.statistics.changePoint - 1000, fit.statistics.changePoint);
});
