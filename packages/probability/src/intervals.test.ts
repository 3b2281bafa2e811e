import fc from "fast-check";
import { expect, test } from "vitest";
import { quantile } from "./descriptive";
import { percentileInterval, wilsonInterval } from "./intervals";

test("percentiles from the tails equal those from sorting", () => {
  const draws = fc.array(fc.integer({ min: -30, max: 30 }), { minLength: 2, maxLength: 300, size: "max" });
  const property = fc.property(draws, fc.constantFrom(0.01, 0.5, 0.9, 0.95), (values, level) => {
    const { lower, upper } = percentileInterval(Float64Array.from(values), level);
    expect(lower).toBeCloseTo(quantile(values, (1 - level) / 2), 10);
    expect(upper).toBeCloseTo(quantile(values, (1 + level) / 2), 10);
  });
  fc.assert(property, { seed: 1 });
  expect(percentileInterval(Float64Array.of(-Infinity, 1, 2, 3, Infinity), 0.9)).toEqual({
    lower: -Infinity,
    upper: Infinity,
  });
});

test("Wilson's interval for 81 of 263, as in Newcombe (1998)", () => {
  const { lower, upper } = wilsonInterval(81 / 263, 263, 1.959964);
  expect(lower).toBeCloseTo(0.2553, 4);
  expect(upper).toBeCloseTo(0.3662, 4);
});
