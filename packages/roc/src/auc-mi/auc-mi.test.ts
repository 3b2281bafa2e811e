import { expectClose, pluck, warningCodes } from "@estimand/conformance";
import { fromColumns, fromRows, invertPositiveDefinite } from "@estimand/core-linalg";
import { mean, Random, sample } from "@estimand/probability";
import { covarianceOfDraws, simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { asah, failure, unverified } from "../data/studies.fixture";
import { roc } from "../roc/estimator";
import { imputeByChain } from "./chained";
import { aucMi } from "./estimator";
import { roundAdaptively } from "./solve";
import { logisticImputer, pickDonor } from "./imputers";
import { gapsOf } from "./incomplete";
import { fitNormalModel } from "./normal-model";
import { rubinPool } from "./rubin";

const base = { formula: "outcome ~ s100b", case: "Poor", auxiliary: "~ ndka + wfns + age" };
const IMPUTERS = ["logreg", "pmm", "norm"];

test("Rubin's rules, as mice 3.15.0", () => {
  const pooled = rubinPool([0.7, 0.74, 0.72, 0.77, 0.69], [0.0027, 0.0025, 0.0026, 0.0023, 0.0028]);
  expectClose(
    [pooled.estimate, pooled.variance, pooled.df, pooled.missingInformation],
    [0.724, 0.003816, 38.1276274861, 0.35677754422],
  );
  expect(rubinPool([0.7, 0.7, 0.7], [1, 2, 3])).toMatchObject({ variance: 2, df: Infinity });
  expect(() => rubinPool([0.7], [0.1])).toThrow(failure("bad-data"));
});

test.each([
  ["logreg", 0.708, 0.0576],
  ["pmm", 0.7205, 0.0597],
])("%s agrees with mice 3.15.0", (imputer, auc, stdError) => {
  const fit = aucMi(unverified, { ...base, imputer, imputations: 500, variance: "delong" });
  expectClose(fit.coefficients[0].estimate, auc, { absolute: 0.006 });
  expectClose(fit.coefficients[0].stdError, stdError, { absolute: 0.003 });
  expectClose(fit.coefficients[1].estimate, 0.71993243, { absolute: 1e-8 });
  expect([fit.n, fit.statistics.unverified, fit.warnings]).toEqual([113, 36, []]);
});

test.each(["logit", "wald"])("without gaps it is the ordinary %s analysis", (interval) => {
  const shared = { formula: base.formula, interval, variance: "bamber" };
  expect(aucMi(asah, shared).coefficients[0]).toEqual(roc(asah, { ...shared, bootstrap: 0 }).coefficients[0]);
});

test("without gaps the two AUCs are one, and nothing is checked", () => {
  const { covariance, coefficients, checks } = aucMi(asah, { ...base, interval: "plain" });
  expectClose(covariance.matrix.flat(), new Array(4).fill(coefficients[0].stdError ** 2));
  expect(checks).toEqual([]);
});

test("the two AUCs are as correlated over data sets as the covariance says", () => {
  const fits = Array.from({ length: 200 }, (_, seed) => {
    const { data, options } = simulate(aucMi, { design: "null", seed });
    return aucMi(data, { ...options, imputations: 10, seed });
  });
  const correlation = ([[first, shared], [, second]]) => shared / Math.sqrt(first * second);
  const estimates = [0, 1].map((j) => Float64Array.from(fits, ({ coefficients }) => coefficients[j].estimate));
  // The observed correlation has a standard error of 0.02.
  expectClose(
    mean(fits.map(({ covariance }) => correlation(covariance.matrix))),
    correlation(covarianceOfDraws(estimates)),
    { absolute: 0.05 },
  );
});

test.each(IMPUTERS)("under %s, one gap in a covariate gives by iteration what no gap gives directly", (imputer) => {
  const gappy = { ...unverified, age: unverified.age.map((age, i) => (i === 1 ? NaN : age)) };
  const [iterated, direct] = [gappy, unverified].map((data) =>
    aucMi(data, { ...base, imputer, imputations: 500, iterations: 2 }),
  );
  expectClose(iterated.statistics.auc, direct.statistics.auc, { absolute: 0.006 });
  expectClose(iterated.statistics.betweenVariance, direct.statistics.betweenVariance, { relative: 0.25 });
  expect(iterated.notes).toContain("Gaps in age were imputed too.");
});

test.each(IMPUTERS)("%s removes verification bias, with gaps in covariates", (imputer) => {
  const { data } = simulate(aucMi, { design: "null", n: 4000 });
  const extra = Array.from(data.risk, (risk, i) =>
    i % 5 === 0 ? null : ["low", "middle", "high"][(i % 2) + Number(risk > 0)],
  );
  const fit = aucMi(
    { ...data, extra },
    { formula: "status ~ marker", auxiliary: "risk + extra", imputer, imputations: 8, iterations: 2 },
  );
  expect(Math.abs(fit.statistics.auc - 0.5)).toBeLessThan(2.5 * fit.coefficients[0].stdError);
  expect(fit.coefficients[1].upper).toBeLessThan(0.48);
});

test("a category's gaps get one level each, in the observed shares", () => {
  const level = sample(3000, (i) => (i >= 1500 ? NaN : i % 10 < 2 ? 0 : i % 10 < 5 ? 1 : 2));
  const data = fromColumns([
    level.map(() => 1),
    ...[1, 2].map((k) => level.map((value) => (Number.isNaN(value) ? NaN : Number(value === k)))),
  ]);
  const gaps = gapsOf({ data }, { columns: [1, 2], categorical: true });
  const filled = imputeByChain(data, [gaps], logisticImputer, 1, new Random(1)).data;
  const pairs = Array.from(gaps.unseen, (i) => [filled[3 * i + 1], filled[3 * i + 2]]);
  expectClose([mean(pluck(pairs, 0)), mean(pluck(pairs, 1))], [0.3, 0.5], { absolute: 0.05 });
  expect(pairs.filter(([a, b]) => a + b > 1)).toEqual([]);
});

test("EM finds the closed-form estimate of a monotone pattern", () => {
  // The line through the four complete rows is y = 0.1 + 0.6 x, with residual variance 0.05; x has mean 2.5 and variance 35/12.
  const { parameters } = fitNormalModel(
    fromRows([
      [0, 0],
      [1, 1],
      [2, 1],
      [3, 2],
      [4, NaN],
      [5, NaN],
    ]),
  );
  expectClose(parameters.mean, [2.5, 1.6], { absolute: 2e-3 });
  expectClose(invertPositiveDefinite(parameters.precision).data, [35 / 12, 1.75, 1.75, 1.1], { absolute: 5e-3 });
});

test("donors are the five nearest, and tied ones share their chance", () => {
  const random = new Random(1);
  const picked = (sorted, target) =>
    [...new Set(sample(400, () => pickDonor(Float64Array.from(sorted), target, random)))].sort();
  expect(picked([0, 1, 2, 3, 4, 5, 6, 7], 3.2)).toEqual([1, 2, 3, 4, 5]);
  expect(picked([0, 1, 1, 1, 1, 1, 1, 1, 9], 1.1)).toEqual([1, 2, 3, 4, 5, 6, 7]);
});

test("adaptive rounding moves the threshold, and leaves the observed alone", () => {
  // The mean is 0.2, so the threshold is 0.2 + 0.8416 × 0.4 = 0.5366.
  const rounded = roundAdaptively(Float64Array.of(0.53, 0.54, -1.07, 1, 0), Float64Array.of(NaN, NaN, NaN, 1, 0));
  expect([...rounded]).toEqual([0, 1, 0, 1, 0]);
});

test.each(IMPUTERS)("under %s, separation and a constant marker are named", (imputer) => {
  const y = [0, 0, 0, 0, 0, 0, NaN, NaN, 1, 1, 1, 1, 1, 1];
  const separated = aucMi({ y, x: [...y.keys()] }, { formula: "y ~ x", imputer });
  expect(warningCodes(separated)).toContain("perfect-separation");
  expect(separated.coefficients.filter(({ lower }) => !(lower < 0.95))).toEqual([]);
  expect(warningCodes(aucMi({ y, x: y.map(() => 3) }, { formula: "y ~ x", imputer }))).toContain("constant-marker");
});

test("doubts and refusals", () => {
  const codes = (data, more) => warningCodes(aucMi(data, { ...base, imputations: 5, ...more }));
  expect(codes(unverified, { auxiliary: "~ age + I(2 * age)" })).toEqual(["collinear"]);
  expect(codes(unverified, { direction: "lower" })).toEqual(["auc-below-half"]);
  const onlyHigh = { ...asah, outcome: asah.outcome.map((outcome, i) => (asah.s100b[i] > 0.4 ? outcome : null)) };
  expect(codes(onlyHigh)).toEqual(expect.arrayContaining(["few-verified", "mostly-missing", "extrapolation"]));
  const passes = (data) => pluck(aucMi(data, { ...base, imputations: 5 }).checks, "passed");
  expect([passes(unverified), passes(onlyHigh)]).toEqual([
    [true, true, true],
    [false, false, false],
  ]);
  expect(() => codes(unverified, { auxiliary: "~ outcome" })).toThrow(failure("bad-formula"));
  expect(() =>
    codes({ ...unverified, outcome: unverified.outcome.map((outcome) => (outcome === "Poor" ? outcome : null)) }),
  ).toThrow(failure("one-class"));
  expect(() => codes(asah, { formula: "gos6 ~ s100b" })).toThrow(failure("too-many-classes"));
});
