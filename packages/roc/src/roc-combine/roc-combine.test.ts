import { expectClose, numericalGradient, pluck, sharedData, sharedTest, warningCodes } from "@estimand/conformance";
import { fromColumns, matrix, sum } from "@estimand/core-linalg";
import { mean, Random, sample, standardDeviation } from "@estimand/probability";
import { layerValueAt, simulate } from "@estimand/registry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { aucOf } from "../engine/curve/tally";
import { asah, failure, serum } from "../data/studies.fixture";
import { roc } from "../roc/estimator";
import { classBandwidths } from "./bandwidth";
import { rocCombine } from "./estimator";
import { METHODS } from "./solve";
import { sigmoidAuc } from "./sigmoid-auc";
import { smoothedFit, smoothedLikelihood } from "./smoothed";

const urine = (more) =>
  rocCombine(sharedData("pancreatic-urine"), {
    formula: "I(diagnosis == 3) ~ I(100 * LYVE1) + REG1B + TFF1",
    subset: "sample_origin == 'BPTB'",
    bootstrap: 0,
    ...more,
  });
const base = { formula: "status ~ log(ca199) + log(ca125)", bootstrap: 0 };
const slopes = (fit) => pluck(fit.coefficients, "estimate");
const normals = (rows, shift, random) =>
  matrix(
    rows,
    2,
    sample(2 * rows, () => shift + random.normal()),
  );
const bandwidths = { cases: Float64Array.of(0.5, 0.3), controls: Float64Array.of(0.2, 0.4) };

sharedTest("the paper's pancreatic fit, at its bandwidths", () => {
  const fit = urine({ caseBandwidth: [75.61, 54.12, 304.7], controlBandwidth: [17.61, 8.578, 37.18] });
  expectClose(slopes(fit), [0.8922, 0.4514, 0.0142], { absolute: 0.003 });
  expectClose(fit.statistics.auc, 0.8372, { absolute: 0.0005 });
  expectClose(fit.statistics.meanLogLik, -0.34657, { absolute: 5e-5 });
  const curve = fit.curves.find(({ name }) => name === "roc");
  expectClose(
    [0.1, 0.2].map((rate) => layerValueAt(curve, "y", rate)),
    [0.5351, 0.6795],
    { absolute: 0.003 },
  );
});

sharedTest("the pancreatic fit under each bandwidth rule", () => {
  const fit = urine();
  expectClose(pluck(fit.tables.markers, "caseBandwidth"), [124.492, 85.173, 468.28], { relative: 1e-4 });
  expectClose(pluck(fit.tables.markers, "controlBandwidth"), [31.814, 14.179, 62.958], { relative: 1e-4 });
  expectClose([...slopes(fit), fit.statistics.auc], [0.884, 0.468, 0.015, 0.825], { absolute: 0.002 });
  expectClose(urine({ bandwidth: "normal-scale" }).statistics.auc, 0.806255, { absolute: 0.0005 });
});

sharedTest("the three comparators on the pancreatic data", () => {
  const tilt = urine({ method: "exponential-tilt" });
  expectClose([...slopes(tilt), tilt.statistics.auc], [0.743682, 0.668287, 0.018159, 0.813384], { absolute: 1e-5 });
  const empirical = urine({ method: "monotone-empirical" });
  expectClose(slopes(empirical), [0.901, 0.433, 0.018], { absolute: 0.03 });
  expectClose(empirical.statistics.auc, 0.861, { absolute: 0.005 });
  expect(empirical.statistics.meanLogLik).toBeGreaterThan(-0.3175);
  expectClose(urine({ method: "max-auc" }).statistics.auc, 0.845332, { absolute: 0.001 });
});

test("in one dimension the plug-in rule is KernSmooth's", () => {
  expectClose(classBandwidths(fromColumns([serum.ca125.map(Math.log)]), "plugin"), [0.2707029], { relative: 1e-3 });
});

test("on a large normal sample the plug-in rule is near the optimum", () => {
  expectClose(classBandwidths(normals(8000, 0, new Random(1)), "plugin"), [8000 ** (-1 / 6), 8000 ** (-1 / 6)], {
    relative: 0.12,
  });
});

test("markers with wild outliers are fitted, and called skewed and oversmoothed", () => {
  const fit = rocCombine(serum, { formula: "status ~ ca199 + ca125", bootstrap: 10 });
  const [{ caseBandwidth, controlBandwidth }] = fit.tables.markers;
  expectClose(caseBandwidth / controlBandwidth, 15);
  expect([warningCodes(fit), fit.notes[1]]).toEqual([
    ["oversmoothed"],
    expect.stringContaining("skewed: ca199, ca125"),
  ]);
});

test("gradients equal finite differences, with and without a far outlier", () => {
  const random = new Random(2);
  const groups = { cases: normals(30, 1, random), controls: normals(40, 0, random) };
  const far = { ...groups, controls: matrix(40, 2, groups.controls.data.with(0, 3000)) };
  for (const objective of [
    smoothedLikelihood(groups, bandwidths, 3),
    smoothedLikelihood(far, bandwidths, 3),
    sigmoidAuc(groups, 0.1),
  ]) {
    const [at, gradient] = [Float64Array.of(0.9, -0.3), new Float64Array(2)];
    objective(at, gradient);
    expectClose(
      gradient,
      numericalGradient((x) => objective(x, new Float64Array(2)), at, 1e-6),
      { absolute: 1e-6 },
    );
  }
});

test("the fit keeps each class's mass and is monotone; identical classes give no information", () => {
  const property = fc.property(fc.nat(), fc.double({ min: 0, max: 6.28, noNaN: true }), (seed, angle) => {
    const random = new Random(seed);
    const [cases, controls] = [normals(12, 0.8, random), normals(20, 0, random)];
    const direction = Float64Array.of(Math.cos(angle), Math.sin(angle));
    const { fitted, share } = smoothedFit({ cases, controls }, bandwidths, direction, 2);
    expectClose([sum(fitted.cases), sum(fitted.controls)], [12, 20], { relative: 1e-9 });
    expect(share.filter((value, k) => value < share[k - 1])).toHaveLength(0);
    const same = smoothedFit({ cases, controls: cases }, { ...bandwidths, controls: bandwidths.cases }, direction, 2);
    expectClose([aucOf(same.fitted), same.logLik], [0.5, Math.log(0.5)], { absolute: 1e-9 });
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test("no smoothing is the empirical method, and a marker's units change its coefficient alone", () => {
  expect(slopes(rocCombine(serum, { ...base, caseBandwidth: [0, 0], controlBandwidth: [0, 0] }))).toEqual(
    slopes(rocCombine(serum, { ...base, method: "monotone-empirical" })),
  );
  const [plain, rescaled] = [base.formula, "status ~ log(ca199) + I(5 - 10 * log(ca125))"].map((formula) =>
    rocCombine(serum, { ...base, formula }),
  );
  expectClose((-10 * slopes(rescaled)[1]) / slopes(rescaled)[0], slopes(plain)[1] / slopes(plain)[0], {
    relative: 1e-3,
  });
  expectClose(rescaled.statistics.auc, plain.statistics.auc, { absolute: 1e-4 });
});

test.each(METHODS)("%s finds a score whose first marker is lower in cases", (method) => {
  const { data, truth } = simulate(rocCombine, { design: "example-1-right-100", n: 600 });
  const fit = rocCombine(data, { formula: "status ~ log(x1) + log(x2)", method, bootstrap: 0 });
  expectClose(slopes(fit), Object.values(truth.coefficients), { absolute: 0.2 });
});

test("the covariance is that of refits of unit length, which vary only across their direction", () => {
  const formula = "status ~ log(ca199) + I(0 * ca199) + log(ca125)";
  const fit = rocCombine(serum, { formula, method: "exponential-tilt", bootstrap: 200 });
  const [[first, absent, shared], , [, , second]] = fit.covariance.matrix;
  expectClose(
    [first, second],
    [0, 2].map((j) => fit.coefficients[j].stdError ** 2),
  );
  expect(absent).toBeNaN();
  expect(shared / Math.sqrt(first * second)).toBeLessThan(-0.9);
  expect(rocCombine(serum, base).covariance.matrix.flat()).toEqual([NaN, NaN, NaN, NaN]);
});

test("checks are listed where they were made", () => {
  const { checks, tests } = rocCombine(serum, { ...base, method: "exponential-tilt" });
  expect(checks).toEqual([
    { name: "association with the status", passed: true, pValue: tests[0].pValue },
    { name: "enough subjects for the markers", passed: true },
  ]);
  expect(rocCombine(asah, { formula: "outcome ~ log(s100b) + wfns", bootstrap: 0 }).checks).toContainEqual({
    name: "continuous markers",
    passed: false,
  });
});

test("the Brier score is the mean of (p − y)²", () => {
  const fit = rocCombine(serum, base);
  const squares = rocCombine.predict(fit, serum).map(({ risk }, i) => (risk - serum.status[i]) ** 2);
  expectClose(rocCombine.score(fit, serum).statistics.brier, mean(squares));
});

test("the simulator's true AUCs", () => {
  expectClose(simulate(rocCombine).truth.statistics.auc, 0.898579, { absolute: 1e-5 });
  const { data, truth } = simulate(rocCombine, { design: "example-2-right-80", n: 40_000 });
  expectClose(
    roc(data, { formula: "status ~ I(0.5 * log(x3) - x1 - 4.5 * x2)", bootstrap: 0 }).statistics.auc,
    truth.statistics.auc,
    { absolute: 0.006 },
  );
});

test.each(METHODS)("%s gives calibrated risks that rise with the score and follow the prevalence", (method) => {
  const fit = rocCombine(serum, { ...base, method });
  const rows = rocCombine.predict(fit, serum);
  expectClose(rows[0].score, slopes(fit)[0] * Math.log(28) + slopes(fit)[1] * Math.log(13.3));
  expectClose(mean(pluck(rows, "risk")), 90 / 141, { absolute: 0.02 });
  const risks = pluck(
    rows.toSorted((a, b) => a.score - b.score),
    "risk",
  );
  expect(risks.filter((risk, k) => risk < risks[k - 1] - 1e-12 || !(risk > 0 && risk < 1))).toEqual([]);
  const [{ risk, likelihoodRatio }] = rocCombine.predict(fit, serum, { prevalence: 0.05 });
  expectClose(risk / (1 - risk), likelihoodRatio / 19);
  const { statistics } = rocCombine.score(fit, serum);
  expectClose(
    [statistics.auc, statistics.sensitivity],
    [fit.statistics.mannWhitneyAuc, fit.tables.thresholds[0].sensitivity],
  );
});

test("on noise the in-sample AUC is too high, the out-of-bag one is not, and the fit warns", () => {
  const random = new Random(5);
  const fits = Array.from({ length: 30 }, () => {
    const markers = Object.fromEntries([..."abcdef"].map((name) => [name, sample(100, () => random.normal())]));
    return rocCombine({ y: sample(100, (i) => i % 2), ...markers }, { formula: "y ~ .", bootstrap: 8 });
  });
  expect(fits.filter((fit) => warningCodes(fit).includes("no-signal")).length).toBeGreaterThan(24);
  const optimism = fits.map(({ statistics }) => statistics.mannWhitneyAuc - 0.5);
  expect(mean(optimism)).toBeGreaterThan((5 * standardDeviation(optimism)) / Math.sqrt(fits.length));
  expectClose(mean(fits.map(({ statistics }) => statistics.outOfBagAuc)), 0.5, { absolute: 0.03 });
});

test.each(METHODS)("%s names separation, and copes with constant, repeated and binary markers", (method) => {
  const fitOf = (formula) => rocCombine(asah, { formula, method, bootstrap: 5 });
  expect(warningCodes(fitOf("outcome ~ gos6 + age"))).toContain("perfect-separation");
  const fit = fitOf("outcome ~ log(s100b) + gender + I(0 * age) + I(2 * log(s100b))");
  expect(warningCodes(fit)).toEqual(expect.arrayContaining(["constant-covariate", "collinear"]));
  expect(slopes(fit).map(Number.isFinite)).toEqual([true, true, false, false]);
  expectClose(fitOf("outcome ~ wfns").statistics.mannWhitneyAuc, 0.82367886);
});

test.each([
  ["one-class", { subset: "status == 1" }],
  ["too-many-classes", { formula: "I(status + (ca125 > 50)) ~ ca199" }],
  ["constant-marker", { formula: "status ~ I(0 * ca199)" }],
  ["bad-formula", { formula: "status ~ 1" }],
  ["bad-option", { caseBandwidth: [1, 1] }],
  ["bad-option", { caseBandwidth: [1, 0], controlBandwidth: [1, 1] }],
  ["bad-option", { caseBandwidth: [1, 1000], controlBandwidth: [1, 1] }],
  ["bad-option", { caseBandwidth: [1, 1], controlBandwidth: [1, 1], method: "max-auc" }],
])("%s is named", (code, more) => {
  expect(() => rocCombine(serum, { ...base, ...more })).toThrow(failure(code));
});
