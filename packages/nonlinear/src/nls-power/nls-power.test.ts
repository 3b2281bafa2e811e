import { expectClose, pluck, studyData } from "@estimand/conformance";
import { expect, test } from "vitest";
import { refusal } from "../data/studies.fixture";
import { fPower, likelihoodRatioPower } from "../engine/inference/power";
import { nlsPower } from "./estimator";
import { example } from "./simulator";

const { y, ...design } = studyData("gallant-example1");
const SLOPE = "t3 * t4 * exp(t3) = 0.2";

test.each([
  ["t1 = 0", [3.3343047, 3.3342899, 0], [0.70059732, 0.70059541]],
  [SLOPE, [5.6550795, 6.5126424, 0.00058271103], [0.89911401, 0.93485988]],
  [`t1 = 0; ${SLOPE}`, [9.8819577, 10.960404, 0.00082405405], [0.97109905, 0.98276395]],
])("the power against %s is Gallant's, whose noncentralities are half the usual", (hypothesis, halves, powers) => {
  const [wald, ratio] = nlsPower(design, { ...example, hypothesis }).tables.power;
  expectClose([wald.noncentrality / 2, ratio.noncentrality / 2, ratio.denominatorNoncentrality / 2], halves, {
    relative: 1e-6,
    absolute: 1e-8,
  });
  expectClose([wald.power, ratio.power], powers);
});

test("the power integral gives Gallant's table, and the noncentral F without a denominator noncentrality", () => {
  expectClose(
    [likelihoodRatioPower(1, 10, 0, 0.2, 0.95), likelihoodRatioPower(2, 20, 6, 0.2, 0.95)],
    [0.063381456, 0.53377072],
  );
  for (const df of [1, 26, 5000]) expectClose(likelihoodRatioPower(3, df, 7, 0, 0.95), fPower(3, df, 0.95, 7));
});

test("copies are repeated rows, and the sample size is the least that reaches the target", () => {
  const doubled = Object.fromEntries(Object.entries(design).map(([name, cells]) => [name, [...cells, ...cells]]));
  const twice = nlsPower(design, { ...example, copies: 2 }).statistics;
  expectClose(twice.power, nlsPower(doubled, example).statistics.power);
  expect([twice.power > 0.8, twice.rowsForTarget, y.length]).toEqual([true, 60, 30]);
});

test("simulation agrees with the computed power", () => {
  const { tables } = nlsPower(design, { ...example, simulations: 300 });
  expectClose(pluck(tables.rejection, "rate"), pluck(tables.power, "power"), { absolute: 0.08 });
  expectClose(pluck(tables.coverage, "profile"), Array(4).fill(0.95), { absolute: 0.04 });
});

test("a true hypothesis has its size, and every parameter needs a value", () => {
  expectClose(nlsPower(design, { ...example, hypothesis: "t1 = 0.03" }).statistics.power, 0.05);
  expect(refusal(() => nlsPower(design, { ...example, truth: { t1: 0 } }))).toMatch(/no value for t2/);
});
