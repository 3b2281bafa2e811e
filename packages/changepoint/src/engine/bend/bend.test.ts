import { expectClose, pluck, warningCodes } from "@estimand/conformance";
import { linspace, sum } from "@estimand/core-linalg";
import { Random } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { errorCode } from "../../data/studies.fixture";
import { hazardOnsetTest } from "../../hazard-onset-test/estimator";
import { searchOnset } from "../../hazard-onset-test/solve";
import { hazardSlopeTest } from "../../hazard-slope-test/estimator";
import { searchSlope } from "../../hazard-slope-test/solve";
import { sortSample } from "../hazard/sample";
import { hazardDesign, uncensored } from "../hazard/simulate";
import { cumulativeHazardAt, hazardAt, onsetHazard, slopeHazard } from "../hazard/terms";

const formula = "Surv(time, status) ~ 1";
const [ONSET_WINDOW, SLOPE_WINDOW] = [
  [0.2877, 1.3863],
  [0.7585, 1.6651],
];
const onset = (sample, window, shape = 2) => searchOnset(sample, window, { shapes: [shape], unit: 1 });
const slope = (sample, window, intercept = 0) => searchSlope(sample, window, { intercept, unit: 1 });
const draw = (hazard, n, random, censoring = uncensored) => {
  const { time, status } = hazardDesign({ hazard, censoring }).generate(n, random).data;
  return sortSample(time, status);
};
const logLik = ({ time, status }, hazard) =>
  sum(time.map((t, i) => (status[i] ? Math.log(hazardAt(hazard, t)) : 0) - cumulativeHazardAt(hazard, t)));

test.each([
  ["onset", (sample, window) => onset(sample, window)],
  ["onset of shape 3", (sample, window) => onset(sample, window, 3)],
  ["slope", (sample, window) => slope(sample, window)],
  ["slope with a known intercept", (sample, window) => slope(sample, window, 0.3)],
  ["slope with an estimated intercept", (sample, window) => searchSlope(sample, window, { unit: 1 })],
])("%s: the statistic is a likelihood ratio that no finer grid or nearby hazard beats", (_, search) => {
  for (let seed = 1; seed <= 4; seed++) {
    const random = new Random(seed);
    const sample = draw(slopeHazard(0.3, 0.5, seed, 0.8), 60, random, () => random.between(0, 4));
    const { statistic, hazard, nullHazard, nullLogLik } = search(sample, [0.4, 1.2]);
    expectClose([logLik(sample, nullHazard), logLik(sample, hazard)], [nullLogLik, nullLogLik + statistic / 2]);
    const finest = Math.max(...linspace(0.4, 1.2, 200).map((at) => search(sample, [at, at]).statistic));
    expect(statistic).toBeGreaterThan(finest - 1e-3);
    for (const factor of [0.98, 1.02]) {
      const moved = hazard.with(-1, { ...hazard.at(-1), scale: factor * hazard.at(-1).scale });
      expect(logLik(sample, moved)).toBeLessThanOrEqual(logLik(sample, hazard) + 1e-9);
    }
  }
});

test.each([
  [hazardOnsetTest, [3.29, 6.21]],
  [hazardSlopeTest, [5.23, 8.32]],
])("the corrected limits have the right quantiles", (estimator, [five, one]) => {
  const { data } = simulate(estimator, { design: "null", n: 20_000 });
  const { options } = estimator.simulator.designs.null;
  const { critical5, critical1 } = estimator(data, {
    ...options,
    test: "limit",
    draws: 100_000,
    bootstrap: 0,
  }).statistics;
  expectClose(critical5, five, { absolute: 0.08 });
  expectClose(critical1, one, { absolute: 0.2 });
});

// The expected shares are from an independent simulation of 4,000 runs, with the thesis' cut-offs.
test.each([
  ["4.1", 0, 0.062],
  ["4.1", 0.5, 0.398],
  ["4.1", 1, 0.677],
  ["4.1", 2, 0.906],
  ["4.2", 0.2, 0.236],
  ["4.2", 1, 0.041],
  ["4.2", 2, 0.184],
  ["4.2", 5, 0.691],
])("Williams (2011), Table %s at %d", (table, change, share) => {
  const [random, runs] = [new Random(5), 1500];
  let rejected = 0;
  for (let run = 0; run < runs; run++)
    rejected +=
      table === "4.1"
        ? onset(draw(onsetHazard(2, 1, change, Math.LN2), 50, random), ONSET_WINDOW).statistic > 4.44
        : slope(draw(slopeHazard(0, 1, change, Math.sqrt(2 * Math.LN2)), 50, random), SLOPE_WINDOW).statistic > 5.65;
  expectClose(rejected / runs, share, { absolute: 3 * Math.sqrt(share * (1 - share) * (1 / runs + 1 / 4000)) });
});

test("estimates come in the data's units", () => {
  const scaled = { formula: "Surv(10 * time, status) ~ 1", test: "davies", bootstrap: 0 };
  const rise = hazardOnsetTest(simulate(hazardOnsetTest, { n: 5000 }).data, scaled);
  expectClose([rise.statistics.changePoint, ...pluck(rise.coefficients, "estimate")], [6.93, 0.1, 0.02], {
    relative: 0.15,
  });
  const bend = hazardSlopeTest(simulate(hazardSlopeTest, { n: 5000 }).data, scaled);
  expectClose([bend.statistics.changePoint, ...pluck(bend.coefficients, "estimate")], [11.77, 0.01, 0.05], {
    relative: 0.15,
  });
});

test("a profiled shape can only raise the statistic, and needs the bootstrap", () => {
  const { data } = simulate(hazardOnsetTest);
  const statistic = (options) =>
    hazardOnsetTest(data, { formula, draws: 19, bootstrap: 0, ...options }).tests[0].statistic;
  expect(statistic({ profileShape: true })).toBeGreaterThanOrEqual(statistic({}));
  expect(errorCode(() => statistic({ profileShape: true, test: "limit" }))).toBe("bad-option");
});

test("a falling hazard shows no onset, and no rising slope", () => {
  const { data } = simulate(hazardOnsetTest, { design: "null", n: 300 });
  const options = { formula: "Surv(time^2, status) ~ 1", draws: 19, bootstrap: 0 };
  const fit = hazardOnsetTest(data, options);
  expect([fit.tests[0].pValue, warningCodes(fit)]).toEqual([1, ["no-gain"]]);
  expect(warningCodes(hazardSlopeTest(data, options))).toContain("flat-side");
});
