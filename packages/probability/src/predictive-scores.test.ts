import { expect, test } from "vitest";
import { normalCdf, normalLogDensity, normalQuantile, predictiveScores, sample } from "./index";

test("a law that is half as wide as the truth under-covers, and its calibrated width shows the cost", () => {
  const y = sample(2000, (i) => normalQuantile((i + 0.5) / 2000));
  const scoresAt = (sd) => {
    const law = {
      logDensity: (value) => normalLogDensity(value / sd) - Math.log(sd),
      cdf: (value) => normalCdf(value / sd),
      quantile: (p) => sd * normalQuantile(p),
      moments: () => ({ mean: 0, sd }),
    };
    return predictiveScores(y, () => Array.from(y, () => law), 0.95);
  };
  const right = scoresAt(1);
  expect(right.meanLogLik).toBeCloseTo(-1.4189, 2);
  expect(right.rmse).toBeCloseTo(1, 2);
  expect(right.coverage).toBe(0.95);
  expect(right.width).toBeCloseTo(3.91993, 4);
  expect(scoresAt(0.5).coverage).toBeCloseTo(0.673, 2);
  expect(scoresAt(0.5).calibratedWidth).toBeNaN();
  expect(scoresAt(2).calibratedWidth).toBeCloseTo(4 * normalQuantile(0.84), 8);
});
