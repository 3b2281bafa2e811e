import { expectClose, pluck, referenceValues, studyData, warningCodes } from "@estimand/conformance";
import { expect, test } from "vitest";
import { kaplanMeier } from "./estimator";

const lung = studyData("lung");
const formula = "Surv(time, status) ~ 1";

test("by hand: unsorted, a gap, and a censoring tied with a death", () => {
  const fit = kaplanMeier({ time: [3, 1, 2, 2, NaN, 4], status: [1, 1, 0, 1, 1, 0] }, { formula, times: [1, 2, 3, 5] });
  expect(fit.dropped).toBe(1);
  expect(pluck(fit.tables.survival, "atRisk")).toEqual([5, 4, 2, 0]);
  expectClose(pluck(fit.tables.survival, "survival"), [0.8, 0.6, 0.3, NaN]);
  expectClose(fit.tables.survival[1].stdError, 0.6 * Math.sqrt(1 / 20 + 1 / 12));
});

test("lung, as survival 3.5-3", () => {
  const { tables } = kaplanMeier(lung, { formula, times: [365] });
  const { survival, stdError, lower, upper, cumulativeHazard } = tables.survival[0];
  expectClose(
    [survival, stdError, lower, upper, cumulativeHazard],
    [0.4092416, 0.03582364, 0.3447216, 0.4858376, 0.8883246],
  );
  expect(tables.groups[0]).toMatchObject({ median: 310, lower: 285, upper: 363 });
});

test.each([
  ...["log", "log-log", "plain", "logit", "arcsin"].map((interval, k) => [k, "lung", { formula, interval }]),
  [5, "lung", { formula, estimate: "nelson-aalen", tieCorrection: true }],
  [9, "lung", { formula, weights: "age / 60" }],
  [6, "lung", { formula: "Surv(time, status) ~ sex" }],
  [7, "veteran", { formula: "Surv(time, status) ~ trt" }],
  [8, "heart", { formula: "Surv(start, stop, event) ~ 1" }],
])("reference case %d, on %s", (k, name, options) => {
  const peer = referenceValues("classical-survival").km[k];
  const { tables } = kaplanMeier(studyData(name), { ...options, times: peer.time.slice(0, 3) });
  const columns = {
    atRisk: "n_risk",
    survival: "surv",
    stdError: "se",
    lower: "lower",
    upper: "upper",
    cumulativeHazard: "cumhaz",
    cumulativeHazardStdError: "se_cumhaz",
  };
  for (const [ours, theirs] of Object.entries(columns)) expectClose(pluck(tables.survival, ours), peer[theirs]);
  for (const column of ["quantile", "lower", "upper"])
    expectClose(pluck(tables.quantiles, column), peer.quartiles[column]);
});

test("a weight is a repeated row", () => {
  const weighted = kaplanMeier({ time: [1, 2, 3], status: [1, 1, 0], w: [2, 1, 3] }, { formula, weights: "w" });
  const repeated = kaplanMeier({ time: [1, 1, 2, 3, 3, 3], status: [1, 1, 1, 0, 0, 0] }, { formula });
  expect(weighted.tables.survival).toEqual(repeated.tables.survival);
});

test("times that differ by rounding are tied, unless that is turned off", () => {
  const data = { time: [0.3, 0.1 + 0.2, 1], status: [0, 1, 0] };
  expectClose(kaplanMeier(data, { formula }).curves[0].y.at(-1), 2 / 3);
  expectClose(kaplanMeier(data, { formula, mergeTimes: false }).curves[0].y.at(-1), 1 / 2);
});

test("no events warns", () => {
  expect(warningCodes(kaplanMeier({ time: [1, 2], status: [0, 0] }, { formula }))).toEqual(["no-events"]);
});

test("restricted means, as survival 3.5-3; none past the end of follow-up", () => {
  const options = { formula: "Surv(time, status) ~ sex", restrictedMean: 365 };
  const means = kaplanMeier(lung, options).tables.restrictedMeans;
  expectClose(
    [pluck(means, "mean"), pluck(means, "stdError")],
    [
      [241.495085, 297.46541],
      [10.3582265, 10.791324],
    ],
  );
  expect(warningCodes(kaplanMeier(lung, { ...options, restrictedMean: 1000 }))).toEqual(["beyond-follow-up"]);
});

test("the jackknife of split rows, clustered by subject, is Greenwood's variance of the whole ones", () => {
  const split = lung.time.flatMap((time, id) => [
    { id, start: 0, time: time / 3, status: 1 },
    { id, start: time / 3, time, status: lung.status[id] },
  ]);
  const errors = (data, formula) => {
    const { tables } = kaplanMeier(data, { formula, times: [100, 500], restrictedMean: 600 });
    return pluck([...tables.survival, ...tables.restrictedMeans], "stdError");
  };
  expectClose(errors(split, "Surv(start, time, status) ~ cluster(id)"), errors(lung, formula), { relative: 1e-9 });
});
