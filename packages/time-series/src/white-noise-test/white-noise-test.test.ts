import { columnsOf, expectClose, pluck } from "@estimand/conformance";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import csv from "../data/sunspots-annual.csv?raw";
import { extendedWhittle } from "../extended-whittle/estimator";
import { whiteNoiseTest } from "./estimator";

test("the residuals of Wang's sunspot model with no moving average", () => {
  const { residuals } = extendedWhittle(columnsOf(csv), { ...extendedWhittle.example.options, ma: 0 }).tables;
  const { tests } = whiteNoiseTest(residuals, { formula: "~ residual" });
  expectClose(pluck(tests, "statistic"), [36.6648904, 4.6544462, 4.6544462]);
  expectClose([tests[0].pValue, tests[2].pValue], [0.0128325, 0.009474], { absolute: 1e-6 });
  expect(tests[1].pValue).toBeGreaterThan(tests[2].pValue);
  expect(whiteNoiseTest(residuals, { formula: "~ residual", fitdf: 4, bootstrap: 0 }).tests[0].df).toBe(16);
});

test("permutations and the large-sample law agree where one gives way to the other", () => {
  const { y } = simulate(whiteNoiseTest, { n: 5001 }).data;
  const [shuffled, drawn] = [y.slice(1), y].map(
    (values) => whiteNoiseTest({ y: values }, { formula: "~ y", bootstrap: 999 }).tests[1].pValue,
  );
  expectClose(shuffled, drawn, { absolute: 0.06 });
});

test("a line is constant once differenced, and fitdf must leave something", () => {
  const y = Array.from({ length: 40 }, (_, t) => 0.1 * t);
  expect(() => whiteNoiseTest({ y }, { formula: "~ y", difference: 1 })).toThrow(/constant once differenced/);
  expect(() => whiteNoiseTest({ y }, { formula: "~ y", fitdf: 10 })).toThrow(/fitdf/);
});

test("bootstrap is nullDraws, and too many lags fail a check", () => {
  const fitOf = (more) => whiteNoiseTest(simulate(whiteNoiseTest, { n: 40 }).data, { formula: "~ y", ...more });
  expect(fitOf({ nullDraws: 19 }).tests).toEqual(fitOf({ bootstrap: 19 }).tests);
  expect([20, 21].map((maxLag) => fitOf({ maxLag, nullDraws: 0 }).checks[0].passed)).toEqual([true, false]);
});
