import { expect, test } from "vitest";
import { calibrationMetrics } from "./calibration";

const binary = (tops) => tops.map((top) => [top, 1 - top]);

test("a table worked by hand", () => {
  const found = calibrationMetrics(binary([0.62, 0.62, 0.9, 0.9, 0.9]), [0, 0, 0, 0, 1]);
  expect(found.overconfidence).toBeCloseTo(0.14, 12);
  expect(found.underconfidence).toBeCloseTo(0.152, 12);
  expect(found.ece).toBeCloseTo(0.292, 12);
  expect(found.accuracy).toBe(0.8);
  expect(found.reliability.map(({ count }) => count)).toEqual([2, 3]);
});

test("a value on an edge is in the bin below it", () => {
  for (let m = 13; m <= 25; m++) expect(calibrationMetrics(binary([m / 25]), [0], 25).reliability[0].to).toBe(m / 25);
});

test("probabilities of exactly 0 and 1", () => {
  expect(calibrationMetrics(binary([1, 0]), [0, 1])).toMatchObject({ nll: 0, ece: 0, entropy: 0, brier: 0 });
  expect(calibrationMetrics(binary([1, 0]), [0, 0])).toMatchObject({ nll: Infinity, ece: 0.5 });
});

test("bad rows and labels are named", () => {
  expect(() => calibrationMetrics([[0.5, 0.6]], [0])).toThrow(/Row 1/);
  expect(() => calibrationMetrics([[0.5, 0.5]], [2])).toThrow(/label of row 1/);
});
