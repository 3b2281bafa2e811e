import { expectClose } from "@estimand/conformance";
import { chiSquaredUpperTail, mean, percentileSpread, Random, sample } from "@estimand/probability";
import { expect, test } from "vitest";
import { lawOfDraws } from "../search/null-law";
import { supOuApproximateTail, supOuCritical, supOuTail } from "../search/sup-ou";
import { redrawer } from "./redraw";
import { sortSample } from "./sample";
import { observe } from "./simulate";
import { cumulativeHazardAt, drawEventTime, jumpHazard, onsetHazard, slopeHazard } from "./terms";

test.each([
  [1.2537584, 7.1535, 10.5915],
  [2.6466681, 8.3662, 11.8865],
  [4.4148617, 9.324, 12.873],
  [10.596828, 11.113, 14.667],
])("the supremum's critical values at length %d match an eigenfunction expansion", (length, five, one) => {
  expectClose([supOuCritical(0.05, length), supOuCritical(0.01, length)], [five, one], { absolute: 0.003 });
});

test("the tail is chi-squared at length 0, falls steadily, and meets its approximation far out", () => {
  expect(supOuTail(5, 0, 2)).toBe(chiSquaredUpperTail(5, 2));
  for (const length of [1e-4, 0.3, 5]) {
    const tails = [2, 5, 20, 100, 1000].map((m) => supOuTail(m, length));
    expect(tails).toEqual([...tails].sort((a, b) => b - a));
    expect(tails[4]).toBeGreaterThan(0);
  }
  expectClose(supOuTail(400, 8), supOuApproximateTail(400, 8), { relative: 0.005 });
});

test.each(
  [jumpHazard(1.7, [1, 3, 0.5], [0.4, 0.9]), onsetHazard(3, 0.5, 2, 0.6), slopeHazard(0.2, 1, 4, 0.8)].map((h) => [h]),
)("drawn times have unit exponential cumulative hazards", (hazard) => {
  const random = new Random(1);
  const values = sample(20_000, () => cumulativeHazardAt(hazard, drawEventTime(hazard, random)));
  expectClose([mean(values), mean(values.map((value) => Number(value > 2)))], [1, Math.exp(-2)], { absolute: 0.02 });
});

test("redrawn samples are censored as the data were", () => {
  const random = new Random(2);
  const { time, status } = observe(
    sample(5000, () => random.exponential()),
    () => 2 * random.exponential(),
    random,
  );
  const drawn = redrawer(sortSample(time, Uint8Array.from(status)))(() => random.exponential(), random);
  expectClose([mean(drawn.status), mean(drawn.time)], [2 / 3, 2 / 3], { absolute: 0.025 });
});

test("a simulated critical value is passed exactly when the p-value is small enough", () => {
  const law = lawOfDraws(
    sample(39, (i) => i + 1),
    "draws",
  );
  expect([law.critical(0.05), law.tail(38), law.tail(38.1), law.critical(0.01)]).toEqual([38, 3 / 40, 0.05, NaN]);
});

test("percentile limits move down where the draws lie above the estimate", () => {
  const draws = [...sample(999, (i) => i + 1)];
  const limits = (estimate) => ["lower", "upper"].map((end) => percentileSpread(draws, 0.95, estimate)[end]);
  expectClose([limits(), limits(500)], [25, 975, 25, 975]);
  // Φ(2 Φ⁻¹(0.4) ∓ 1.96)
  expectClose(limits(400), [6.82, 926.9], { absolute: 0.05 });
});
