import { expectClose, pluck, referenceValues, studyData, warningCodes } from "@estimand/conformance";
import { argsort, take } from "@estimand/core-linalg";
import { isotonic } from "@estimand/optim";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { expect, test } from "vitest";
import { kaplanMeier } from "../kaplan-meier/estimator";
import { turnbull } from "./estimator";

const formula = "Surv(left, right, type = 'interval2') ~ 1";
const fitOf = (data, options = {}) => turnbull(data, { formula, bootstrap: 0, ...options });

test("Guan's (2021) six intervals have three equal masses", () => {
  const fit = fitOf({ left: [0, 0, 0, 1, 1, 2], right: [1, 2, 2, 3, 3, 3] }, { times: [1.5] });
  expectClose([pluck(fit.tables.masses, "mass"), fit.statistics.logLik], [1 / 3, 1 / 3, 1 / 3, -3.819085]);
  expectClose([fit.tables.survival[0].survival, fit.tables.survival[0].leastSurvival], [2 / 3, 1 / 3]);
});

test.each([
  ["chemo0", "chemo == 0"],
  ["chemo1", "chemo == 1"],
  ["pooled", undefined],
])("cosmesis %s, as icenReg", (name, subset) => {
  const peer = referenceValues("mable-ph").cosmesis.ic_np[name];
  const { tables, statistics } = fitOf(studyData("breast-cosmesis"), { subset });
  expectClose(statistics.logLik, peer.loglik);
  for (const column of ["left", "right", "mass"])
    expectClose(pluck(tables.masses, column), peer[column], { absolute: 1e-6 });
});

test("1,000 partly exact times, as icenReg", () => {
  expectClose(fitOf(studyData("interval-censored-sim-1000")).statistics.logLik, -2234.2394, { absolute: 1e-4 });
});

test("right-censored groups give Kaplan-Meier's curves", () => {
  const options = { formula: "Surv(time, status) ~ sex", times: [11, 100, 365, 700] };
  const survival = (fit) => pluck(fit.tables.survival, "survival");
  expectClose(survival(fitOf(studyData("lung"), options)), survival(kaplanMeier(studyData("lung"), options)));
});

test("current-status data give the isotonic regression", () => {
  const { left, right } = simulate(turnbull, { design: "intervals-only", n: 150 }).data;
  const time = left.map((end, i) => end || right[i]);
  const status = left.map((end) => Number(end === 0));
  const order = argsort(time);
  const fit = fitOf(
    { time, status },
    { formula: "Surv(time, status, type = 'current') ~ 1", times: [...take(time, order)] },
  );
  expectClose(
    pluck(fit.tables.survival, "survival"),
    isotonic(take(status, order)).map((share) => 1 - share),
    { absolute: 1e-7 },
  );
});

test("any tied intervals, under any convention, end with a certificate of the optimum", () => {
  const row = fc.record({
    left: fc.nat(8),
    width: fc.constantFrom(0, 1, 2, 5, Infinity),
    w: fc.constantFrom(1, 2, 50),
    g: fc.nat(1),
  });
  fc.assert(
    fc.property(
      fc.array(row, { maxLength: 40 }),
      fc.constantFrom("right", "both", "left", "neither"),
      (rows, closed) => {
        const data = [{ left: 1, width: 1, w: 1, g: 0 }, ...rows].map((each) => ({
          ...each,
          right: each.left + each.width,
        }));
        const { convergence } = fitOf(data, { formula: formula.replace("~ 1", "~ g"), closed, weights: "w" });
        expect(convergence.converged).toBe(true);
        expect(convergence.gap).toBeLessThan(1e-3);
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});

test("touching intervals share a point only when both ends are closed", () => {
  const data = { left: [0, 1], right: [1, 2] };
  expectClose(fitOf(data).statistics.logLik, 2 * Math.log(0.5));
  const closed = fitOf(data, { closed: "both" });
  expect([closed.tables.masses, warningCodes(closed)]).toEqual([[{ left: 1, right: 1, mass: 1 }], ["one-interval"]]);
});

test("counts narrow the limits as repeated rows would", () => {
  const data = { left: [0, 1], right: [1, Infinity], w: [200, 200] };
  const [{ lower, upper }] = fitOf(data, { weights: "w", bootstrap: 1000, times: [1] }).tables.survival;
  expectClose([lower, upper], [0.451, 0.549], { absolute: 0.01 });
});

test("reversed intervals and no events are refused", () => {
  expect(() => fitOf({ left: [1, 3], right: [2, 2] })).toThrow(/row 2 is reversed/);
  expect(() => fitOf({ left: [1, 3], right: [Infinity, NaN] })).toThrow(/no events/);
});
