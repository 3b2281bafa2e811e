import { expectClose, pluck, sharedData, sharedTest } from "@estimand/conformance";
import { expect, test } from "vitest";
import { emptyCounts } from "../engine/msbp/tree";
import { msbpTest } from "./estimator";
import { logSharingFactor } from "./solve";

const pairs = { y: [0.05, 0.1, 0.85, 0.95], group: ["a", "a", "b", "b"] };

test("the probabilities are those of exact enumeration", () => {
  const fit = msbpTest(pairs, {
    formula: "y ~ group",
    guess: "uniform",
    priorNull: 0.5,
    maxScale: 2,
    a: 2,
    b: 1,
    draws: 40_000,
  });
  const { nullProbability, bayesFactor } = fit.statistics;
  expectClose([...pluck(fit.tables.scales, "probability"), nullProbability], [0.262176, 0.496191, 0.129232], {
    absolute: 0.01,
  });
  expectClose(bayesFactor, (3 * nullProbability) / (1 - nullProbability));
  const [first, second] = msbpTest.predict(fit, undefined, { at: [0.1] });
  expect([first.sample, second.sample, first.density > second.density]).toEqual(["a", "b", true]);
});

test("no data are no evidence", () => {
  const none = emptyCounts(3);
  const factors = [0, 1, 2].map((scale) => logSharingFactor(none, [none, none], scale, { a: 5, b: 1, root: false }));
  expect(factors).toEqual([0, 0, 0]);
});

sharedTest("the liver patients differ at a fine scale only", () => {
  const fit = msbpTest(sharedData("indian-liver"), {
    formula: "I(direct_bilirubin / total_bilirubin) ~ liver_patient",
    subset: "direct_bilirubin <= total_bilirubin",
    guess: "uniform",
    priorNull: 0.5,
    a: 10,
    b: 1,
    draws: 20_000,
  });
  const probabilities = pluck(fit.tables.scales, "probability");
  expect(fit.n).toBe(580);
  expectClose(probabilities.slice(0, 3), [0.98, 0.99, 0], { absolute: 0.02 });
  expectClose(probabilities.slice(3), [0.93, 0.78], { absolute: 0.08 });
});

test("one group is refused", () => {
  expect(() => msbpTest(pairs, { formula: "y ~ group", subset: "y < 0.5" })).toThrow(/2 to 12 groups/);
});
