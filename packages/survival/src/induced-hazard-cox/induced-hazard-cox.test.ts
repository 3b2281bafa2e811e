import { expectClose, pluck, referenceValues, studyData, warningCodes } from "@estimand/conformance";
import { Random } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { intervalCox } from "../interval-cox/estimator";
import { inducedHazardCox } from "./estimator";

const pbcseq = studyData("pbcseq");
const options = { ...inducedHazardCox.example.options, bootstrap: 0 };
const estimates = (fit) => pluck(fit.coefficients, "estimate");

test.each([
  ["past", {}],
  ["past_plugin", { correction: "none" }],
  ["full_same_entry", { history: "full" }],
])("reference fit %s", (name, variant) => {
  const peer = referenceValues("stratified-interval-censored").pbcseq;
  const fit = inducedHazardCox(pbcseq, { ...options, ...variant });
  expect([fit.n, fit.statistics.events]).toEqual([peer.subjects, peer.events]);
  expectClose(estimates(fit), peer[name].coef, { absolute: 1e-4 });
  expectClose(fit.statistics.logLik, peer[name].loglik, { absolute: 1e-3 });
});

test("the mixed model, as nlme", () => {
  const { markerEffects, markerCovariance, markerError } = inducedHazardCox(pbcseq, options).tables;
  expectClose(
    [
      pluck(markerEffects, "mean"),
      pluck(markerCovariance, "covariance"),
      markerError[0].errorVariance,
      markerError[0].logLik,
    ],
    [0.495768, 0.177425, 0.994651, 0.07155, 0.07155, 0.029279, 0.121807, -1525.92839],
    { absolute: 1e-4 },
  );
});

test("a count is that many subjects", () => {
  const isCopied = (_, i) => pbcseq.id[i] <= 30;
  const repeated = Object.fromEntries(
    Object.entries(pbcseq).map(([name, cells]) => [name, [...cells, ...cells.filter(isCopied)]]),
  );
  repeated.id = [...pbcseq.id, ...pbcseq.id.filter(isCopied).map((id) => -id)];
  const answer = (fit) => [estimates(fit), fit.covariance.matrix, fit.statistics.logLik];
  const few = { ...options, subset: "id <= 80" };
  expectClose(
    answer(inducedHazardCox(pbcseq, { ...few, weights: "1 + (id <= 30)" })),
    answer(inducedHazardCox(repeated, few)),
    { relative: 1e-5 },
  );
});

/** Subjects with a constant marker, measured twice at time 0 and seen at two visits. */
function cohort(error) {
  const random = new Random(3);
  const subjects = Array.from({ length: 150 }, (_, id) => {
    const x = random.normal();
    const [time, visit] = [random.exponential() * Math.exp(-x), random.between(0.2, 1)];
    const [left, right] = time < visit ? [0, visit] : time < 2 * visit ? [visit, 2 * visit] : [2 * visit, Infinity];
    return { id, left, right, at: 0, first: x + error * random.normal(), second: x + error * random.normal() };
  });
  const rows = subjects.flatMap((subject) => [subject.first, subject.second].map((w) => ({ ...subject, w })));
  const formula = "Surv(left, right, type = 'interval2') ~ 1";
  const fit = (correction) =>
    inducedHazardCox(rows, { formula, id: "id", marker: "w", markerTime: "at", degree: 0, bootstrap: 0, correction });
  return { subjects, fit };
}

test("with a common schedule the baseline absorbs the variance, leaving the fit on the shrunken mean", () => {
  const { subjects, fit } = cohort(0.8);
  const corrected = fit("induced");
  const between = corrected.tables.markerEffects[0].variance;
  const reliability = between / (between + corrected.tables.markerError[0].errorVariance / 2);
  const [peer] = intervalCox(subjects, {
    formula: "Surv(left, right, type = 'interval2') ~ I((first + second) / 2)",
  }).coefficients;
  const [{ estimate, stdError }] = corrected.coefficients;
  expectClose([estimate * reliability, stdError * reliability], [peer.estimate, peer.stdError], { relative: 1e-5 });
});

test("as the error vanishes, so does the correction", () => {
  const { fit } = cohort(1e-3);
  expectClose(estimates(fit("induced")), estimates(fit("none")), { relative: 1e-5 });
});

test("an event that may precede entry is warned of, and left out once entry is given", () => {
  const { data } = simulate(inducedHazardCox, { design: "setting-1-intervals", n: 150 });
  const settings = { ...inducedHazardCox.simulator.designs["setting-1-intervals"].options, bootstrap: 0 };
  const [counted, dropped] = [undefined, "0 * id + 0.25"].map((entry) =>
    inducedHazardCox(data, { ...settings, entry }),
  );
  expect([warningCodes(counted), warningCodes(dropped)]).toEqual([["event-before-entry"], []]);
  expect(dropped.n).toBeLessThan(counted.n);
});

test("a spline trajectory is fitted, and the full history is warned of", () => {
  const fit = inducedHazardCox(pbcseq, { ...options, knots: 1, history: "full" });
  expect([fit.tables.markerEffects.length, warningCodes(fit)]).toEqual([3, ["looks-ahead"]]);
});

test("faults are named", () => {
  expect(() => inducedHazardCox(pbcseq, { ...options, markerTime: "day" })).toThrow(/share a unit/);
  expect(() => inducedHazardCox(pbcseq, { ...options, marker: "0 * bili" })).toThrow(/marker is constant/);
  expect(() => inducedHazardCox(pbcseq, { ...options, formula: `${options.formula} + log(bili)` })).toThrow(
    /Leave the marker/,
  );
});
