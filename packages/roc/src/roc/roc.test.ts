import { expectClose, pluck, warningCodes } from "@estimand/conformance";
import { simulate, study } from "@estimand/registry";
import { expect, test } from "vitest";
import { asah, failure } from "../data/studies.fixture";
import { holm } from "@estimand/probability";
import { roc } from "./estimator";

// Reference values are those of pROC 1.18.0.
const fitOf = (markers, more = {}) =>
  roc(asah, { formula: `outcome ~ ${markers}`, case: "Poor", bootstrap: 0, ...more });
const fields = (row, ...names) => names.map((name) => row[name]);
const tight = { absolute: 1e-7 };

test("the AUC with its Wald and logit intervals", () => {
  const wald = fitOf("s100b", { interval: "wald" });
  expectClose(fields(wald.coefficients[0], "estimate", "lower", "upper"), [0.73136856, 0.63011821, 0.83261892], tight);
  expect(wald.tables.curve).toHaveLength(51);
  const [auc, margin] = [0.73136856, (1.959964 * Math.sqrt(0.0026686825)) / (0.73136856 * 0.26863144)];
  const ends = [-margin, margin].map((shift) => 1 / (1 + ((1 - auc) / auc) * Math.exp(-shift)));
  expectClose(fields(fitOf("s100b").coefficients[0], "lower", "upper"), ends, tight);
});

test("the five variances and the curve under heavy ties", () => {
  const { tables, coefficients } = fitOf("wfns", { variance: "newcombe" });
  expectClose(pluck(tables.variances, "variance"), [0.00146991, 0.00145955, 0.00150754, 0.00198412, 0.00175843], {
    absolute: 1e-8,
  });
  expectClose(coefficients[0].stdError ** 2, 0.00175843, { absolute: 1e-8 });
  expect(pluck(tables.curve, "threshold")).toEqual([-Infinity, 1.5, 2.5, 3.5, 4.5, Infinity]);
  expectClose(pluck(tables.curve, "sensitivity"), [1, 0.95121951, 0.65853659, 0.63414634, 0.43902439, 0], tight);
});

test("partial areas, points on the curve and binormal smoothing", () => {
  const { tables } = fitOf("s100b + wfns", { partialSpecificity: [0.8, 1], specificities: [0.9], smooth: true });
  expectClose(pluck(tables.partialAuc, "estimate"), [0.08058943, 0.66830397, 0.09327913, 0.70355315], tight);
  expectClose(pluck(tables.readings, "estimate"), [0.3902439, 0.51707317], tight);
  // pROC takes trapezoids on 512 points, where this is the exact area.
  expectClose(pluck(tables.binormal, "auc"), [0.74001286, 0.84536598], { absolute: 2e-4 });
  expectClose(fitOf("s100b", { partialSensitivity: [0.8, 1] }).tables.partialAuc[0].estimate, 0.04882114, tight);
  expectClose(fitOf("wfns", { sensitivities: [0.51707317073] }).tables.readings[0].estimate, 0.9, tight);
});

test("best thresholds by each rule, with ties", () => {
  const best = (more) => pluck(fitOf("s100b + ndka + wfns", more).tables.thresholds, "threshold");
  expectClose(best({}), [0.205, 11.08, 3.5]);
  expectClose(best({ best: "closest-topleft" }), [0.205, 12.73, 2.5]);
  expectClose(best({ cost: 2, prevalence: 0.2 }), [0.51, 30.43, 4.5]);
  expectClose(
    fields(fitOf("s100b").tables.thresholds[0], "sensitivity", "specificity", "ppv", "npv"),
    [0.63414634, 0.80555556, 0.65, 0.79452055],
    tight,
  );
  expect(pluck(roc({ y: [0, 1, 0, 1], x: [1, 2, 3, 4] }, { formula: "y ~ x" }).tables.thresholds, "threshold")).toEqual(
    [1.5, 3.5],
  );
});

test("a best threshold that calls everyone the same is named", () => {
  expect(warningCodes(fitOf("wfns", { prevalence: 0.01 }))).toEqual(["no-useful-threshold"]);
});

test("a given threshold is itself positive, and predictive values follow the prevalence", () => {
  const rows = fitOf("wfns", { thresholds: [4], prevalence: 0.1 }).tables.accuracy.filter(
    ({ threshold }) => threshold === 4,
  );
  const margin = 1.959964 * Math.sqrt(1 / 26 - 1 / 41 + 1 / 12 - 1 / 72);
  const odds = [0, -margin, margin].map((shift) => (Math.exp(shift) * (26 / 41)) / (12 / 72) / 9);
  expectClose(
    fields(rows[2], "estimate", "lower", "upper"),
    odds.map((value) => value / (1 + value)),
  );
});

test("paired and unpaired comparisons", () => {
  const paired = fitOf("s100b + wfns");
  expectClose(fields(paired.tests[0], "statistic", "pValue"), [-2.20898359, 0.02717578], tight);
  expectClose(fields(paired.tables.comparisons[0], "lower", "upper"), [-0.17421442, -0.01040618], tight);
  expectClose(
    fields(fitOf("s100b", { by: "gender" }).tests[0], "statistic", "df", "pValue"),
    [-0.50188077, 106.46255003, 0.61678776],
    tight,
  );
});

const PROC_COVARIANCE = [
  [0.00266868245717, -0.000756164938057, 0.00119615567377],
  [-0.000756164938057, 0.00319081054939, -0.000532967856762],
  [0.00119615567377, -0.000532967856762, 0.00146991470882],
];

test("paired AUCs have DeLong's covariance, and his correlations under another variance", () => {
  expectClose(fitOf("s100b + ndka + wfns").covariance.matrix.flat(), PROC_COVARIANCE.flat(), {
    relative: 1e-10,
    absolute: 0,
  });
  const correlation = ([[first, shared], [, second]]) => shared / Math.sqrt(first * second);
  const { covariance, coefficients } = fitOf("s100b + ndka", { variance: "newcombe" });
  expectClose(
    [covariance.matrix[1][1], correlation(covariance.matrix)],
    [coefficients[1].stdError ** 2, correlation(PROC_COVARIANCE)],
  );
});

test.each(["logit", "bootstrap"])("under a %s interval the covariance gives each comparison's error", (interval) => {
  const { covariance, tables, termLabels } = fitOf("s100b + wfns", { group: "gender", interval, bootstrap: 200 });
  const { matrix } = covariance;
  const errorOf = (j, k) => Math.sqrt(matrix[j][j] + matrix[k][k] - 2 * matrix[j][k]);
  const errors = [errorOf(0, 1), errorOf(2, 3), errorOf(0, 2)];
  expectClose(errors.slice(0, 2), pluck(tables.comparisons, "stdError").slice(0, 2));
  // Independent groups' resamples are correlated by chance alone, which the covariance leaves out.
  expectClose(errors[2], tables.comparisons[2].stdError, { relative: interval === "logit" ? 1e-10 : 0.1 });
  expect([matrix[0][2], matrix[1][2]]).toEqual([0, 0]);
  expect(termLabels["wfns (gender=Male)"]).toBe("AUC of wfns (gender: Male)");
});

test("an AUC with no error has no covariance, and leaves the others theirs", () => {
  const [first, second] = fitOf("s100b + I(0 * age) + wfns").covariance.matrix;
  expect([first[1], ...second]).toEqual([NaN, NaN, NaN, NaN]);
  expectClose(first[2], PROC_COVARIANCE[0][2]);
});

test("by and plain are group and wald", () => {
  const former = fitOf("s100b", { by: "gender", interval: "plain" });
  expect(former.coefficients).toEqual(fitOf("s100b", { group: "gender", interval: "wald" }).coefficients);
});

test("the joint test ignores the order of markers, and a marker that repeats another", () => {
  const joint = (markers) => fields(fitOf(markers).tests.at(-1), "statistic", "df");
  expectClose(joint("ndka + wfns + s100b"), joint("s100b + ndka + wfns"));
  expectClose(joint("s100b + wfns + log(s100b)"), [2.20898359 ** 2, 1]);
  expect(warningCodes(fitOf("s100b + log(s100b)"))).toEqual(["no-comparison"]);
  expectClose(holm([0.04, NaN, 0.01, 0.03]), [0.06, NaN, 0.03, 0.06]);
});

test("the bootstrap agrees with pROC's and with DeLong's test, and the band holds the curve", () => {
  const fit = fitOf("s100b + wfns", { bootstrap: 2000, interval: "bootstrap", partialSpecificity: [0, 1] });
  expectClose(fields(fit.coefficients[0], "lower", "upper"), [0.624, 0.827], { absolute: 0.015 });
  expectClose(pluck(fit.tests, "statistic"), [-2.209, -2.209], { relative: 0.05 });
  expectClose(fields(fit.tables.accuracy[0], "lower", "upper"), [20 / 41, 32 / 41], { absolute: 0.025 });
  const { x, y, lower, upper } = fit.curves.find(({ name }) => name === "roc");
  expect(y.filter((value, k) => !(lower[k] <= value && value <= upper[k] && lower[k] < upper[k]))).toEqual([]);
  expect(y.filter((value, k) => value < y[k - 1] - 1e-12 || x[k] < x[k - 1])).toEqual([]);
});

test("a marker is never flipped, and the case is always named", () => {
  const backwards = fitOf("s100b", { case: "good" });
  expectClose(backwards.statistics.auc, 1 - 0.73136856, tight);
  expect([warningCodes(backwards), backwards.model.classes.case]).toEqual([["auc-below-half"], "Good"]);
  const lower = fitOf("s100b", { case: "Good", direction: "lower", thresholds: [0.205] });
  expectClose(
    [lower.statistics.auc, ...pluck(lower.tables.thresholds, "threshold"), lower.tables.thresholds[1].sensitivity],
    [0.73136856, 0.205, 0.205, 0.80555556],
    tight,
  );
  expect(roc(asah, { formula: "outcome ~ s100b", bootstrap: 0 }).notes[0]).toContain("outcome is Poor");
  expect(roc({ y: ["control", "control", "case", "case"], x: [1, 3, 2, 4] }, { formula: "y ~ x" }).statistics.auc).toBe(
    0.75,
  );
  expectClose(
    roc(asah, { formula: "I(gos6 > 3) ~ s100b", case: false, bootstrap: 0 }).statistics.auc,
    0.73136856,
    tight,
  );
});

test.each(["logit", "wald", "bootstrap"])(
  "perfect separation gets a warning and a score interval in place of a %s one",
  (interval) => {
    const fit = roc(
      { y: [0, 0, 0, 0, 0, 1, 1, 1, 1, 1], x: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10] },
      { formula: "y ~ x", interval, bootstrap: 20 },
    );
    const { estimate, lower, upper } = fit.coefficients[0];
    expect([estimate, upper, warningCodes(fit)]).toEqual([1, 1, ["perfect-separation"]]);
    expectClose((1 - lower) ** 2, (1.959964 ** 2 * lower * (1 - lower) * (9 - 12 / ((2 - lower) * (1 + lower)))) / 16);
    expect(lower).toBeLessThan(0.7);
  },
);

test("a constant marker has an AUC of one half and no interval", () => {
  const fit = fitOf("I(0 * age)", { bootstrap: 20, smooth: true });
  expect([...fields(fit.coefficients[0], "estimate", "lower"), warningCodes(fit), fit.tables.thresholds]).toEqual([
    0.5,
    NaN,
    ["constant-marker"],
    [],
  ]);
});

test.each([
  ["one-class", { subset: "outcome == 'Poor'" }],
  ["one-class", { by: "gos6" }],
  ["too-many-classes", { formula: "gos6 ~ s100b" }],
  ["unknown-case", { case: "Bad" }],
  ["too-few", { subset: "outcome == 'Good' | s100b > 2" }],
  ["bad-formula", { formula: "outcome ~ s100b:age" }],
  ["bad-option", { direction: ["higher", "lower"] }],
  ["bad-option", { interval: "bootstrap" }],
  ["bad-option", { partialSpecificity: [0.8, 1], partialSensitivity: [0.8, 1] }],
])("%s is named", (code, more) => {
  expect(() => fitOf("s100b", more)).toThrow(failure(code));
});

test("more pairs than a 32-bit integer holds", () => {
  const { data, truth } = simulate(roc, { n: 200_000 });
  const fit = roc(data, { formula: "status ~ marker", bootstrap: 0 });
  expectClose(fit.statistics.auc, truth.coefficients.marker, { absolute: 0.003 });
  expect(fit.tables.curve).toHaveLength(2000);
});

test("the paper's design has the stated AUC", () => {
  const { tables } = study(roc, { design: "auc-90", n: 2000, replicates: 40 });
  expectClose(tables.performance[0].bias, 0, { absolute: 0.003 });
});
