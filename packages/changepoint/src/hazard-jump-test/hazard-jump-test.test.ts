import { expectClose, pluck, studyData, warningCodes } from "@estimand/conformance";
import { Random } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import { errorCode } from "../data/studies.fixture";
import { criticalValueOf, supOuApproximateTail } from "../engine/search/sup-ou";
import { sortSample } from "../engine/hazard/sample";
import { hazardDesign, uniformEntry } from "../engine/hazard/simulate";
import { jumpHazard } from "../engine/hazard/terms";
import { eventChance, uniformEntryLength } from "./clock";
import { hazardJumpTest } from "./estimator";
import { searchJump } from "./solve";

const cgd = studyData("cgd");
const placebo = {
  formula: "Surv(interim_time / 321, interim_status) ~ 1",
  subset: "thesis == 1 & treat == 0",
  shape: 2,
};
const searched = { ...placebo, window: [0.05, 0.95] };
const formula = "Surv(time, status) ~ 1";
const summary = (fit) => [fit.tests[0].statistic, fit.statistics.changePoint, ...pluck(fit.coefficients, "estimate")];

describe("Williams (2011)", () => {
  test("the placebo arm: the exact supremum, and the thesis' grid point", () => {
    const fit = hazardJumpTest(cgd, searched);
    expectClose(summary(fit), [37.80643083, 23 / 321, 64.77510608, 1.77949132]);
    expect(fit.tables.pieces.map(({ events, includesEnd }) => [events, includesEnd])).toEqual([
      [8, true],
      [12, true],
    ]);
    expectClose(
      summary(hazardJumpTest(cgd, { ...placebo, changePoint: 0.0717 })),
      [37.786568, 0.0717, 64.692474, 1.779533],
    );
    expectClose(summary(hazardJumpTest(cgd, { ...searched, subset: "treat == 0" })), [
      39.50156902,
      23 / 321,
      51.8445283,
      1.27506199,
    ]);
    expectClose(fit.statistics.nullShape, 0.778, { absolute: 1e-3 });
    expect(warningCodes(fit)).toContain("shape-rejected");
    const { windowFrom, windowTo } = hazardJumpTest(cgd, placebo).statistics;
    expectClose([windowFrom, windowTo], [0.0567, 0.7477], { absolute: 1e-4 });
  });

  test("critical values under uniform entry", () => {
    const limits = (options) => {
      const { clockLength, critical5, critical1 } = hazardJumpTest(cgd, {
        ...searched,
        studyLength: 1,
        ...options,
      }).statistics;
      return [clockLength, critical5, critical1];
    };
    expectClose(limits({ test: "approximate" }), [10.5968, 11.299, 14.787], { absolute: 0.002 });
    expectClose(limits({}), [10.5968, 11.113, 14.667], { absolute: 0.003 });
    const { tests } = hazardJumpTest(cgd, { ...searched, studyLength: 1, studyRate: "mle" });
    expectClose(tests[0].pValue, 1.55e-7, { relative: 0.02 });
  });

  test("the treated arm, with and without an empty side", () => {
    const treated = { ...searched, subset: "thesis == 1 & treat == 1" };
    const fit = hazardJumpTest(cgd, treated);
    expectClose([fit.tests[0].statistic, fit.statistics.nullShape], [2.2628671, 1.797], { absolute: 1e-3 });
    expect(warningCodes(fit)).toContain("empty-side");
    const [onGrid] = hazardJumpTest(cgd, { ...treated, window: undefined, changePoint: 0.3677 }).tests;
    expectClose(onGrid.statistic, 1.6279277);
    const exact = hazardJumpTest(cgd, { ...treated, minEventsPerSide: 1 });
    expectClose(exact.statistics.changePoint, 0.3677, { absolute: 1e-4 });
    expect(exact.tests[0].statistic).toBeGreaterThan(onGrid.statistic);
  });

  test.each([
    [0.25, 0.2, 4.3323879, 9.317746, 12.8587235],
    [1, 0.3, 2.6466681, 8.2049252, 11.7859768],
    [4, 0.4, 1.385463, 6.709125, 10.36275],
  ])("Table 3.1 at rate %d from %d", (rate, from, ...expected) => {
    const length = uniformEntryLength([from, 1 - from], rate, { shape: 2, studyLength: 1 });
    const critical = [0.05, 0.01].map((alpha) => criticalValueOf((m) => supOuApproximateTail(m, length), alpha));
    expectClose([length, ...critical], expected, { absolute: 1e-4 });
    expectClose(eventChance(from, 1, { shape: 1, studyLength: 1 }), from * Math.exp(-from));
  });

  test.each([
    [[4, 4], 200, 0.2, 9.44, 0.0482, 0.01],
    [[1, 1], 50, 0.2, 9.3, 0.0164, 0.006],
    [[1, 2], 500, 0.3, 8.29, 0.845, 0.025],
    [[1, 0.5], 500, 0.3, 8.29, 0.564, 0.025],
  ])("Table 3.2 and Figure 3.1: rates %s with %d expected entries", (rates, entries, from, cutOff, share, absolute) => {
    const design = hazardDesign({ hazard: jumpHazard(2, rates, [0.5]), censoring: uniformEntry });
    const [random, runs] = [new Random(3), 3000];
    let rejected = 0;
    for (let run = 0; run < runs; run++) {
      const { time, status } = design.generate(random.poisson(entries), random).data;
      rejected +=
        searchJump(sortSample(time, status), [from, 1 - from], { shape: 2, minEvents: 1, unit: 1 }).statistic > cutOff;
    }
    expectClose(rejected / runs, share, { absolute });
  });
});

test("Stanford transplants: the global maximum, and predictions", () => {
  const fit = hazardJumpTest(studyData("stanford2"), { formula, window: [10, 2000] });
  expectClose(summary(fit), [94.32753, 68, 0.004414808, 0.0005538278]);
  const [{ hazard, cumulativeHazard }] = hazardJumpTest.predict(fit, undefined, { times: [100] });
  expectClose([hazard, cumulativeHazard], [0.0005538278, 68 * 0.004414808 + 32 * 0.0005538278]);
  expectClose(fit.statistics.logLik, 48 * Math.log(0.004414808) + 65 * Math.log(0.0005538278) - 113);
  expect(fit.notes.join()).toContain("conditional");
});

test("shape k on t is shape 1 on t^k, and no fixed change point beats the supremum", () => {
  for (let seed = 1; seed <= 4; seed++) {
    const { data } = simulate(hazardJumpTest, { n: 120, seed });
    const [fit] = hazardJumpTest(data, { formula, shape: 2, window: [0.3, 0.7] }).tests;
    const [squared] = hazardJumpTest(data, { formula: "Surv(time^2, status) ~ 1", window: [0.09, 0.49] }).tests;
    expectClose([squared.statistic, squared.pValue], [fit.statistic, fit.pValue]);
    for (const changePoint of [0.3, 0.41, 0.5, 0.66])
      expect(hazardJumpTest(data, { formula, shape: 2, changePoint }).tests[0].statistic).toBeLessThanOrEqual(
        fit.statistic + 1e-9,
      );
  }
});

test("a profiled shape gives the best of all fixed shapes", () => {
  const fit = hazardJumpTest(cgd, { ...searched, profileShape: true, draws: 19 });
  const best = Math.max(
    ...Array.from(
      { length: 60 },
      (_, k) => hazardJumpTest(cgd, { ...searched, shape: 0.5 + k / 25 }).statistics.logLik,
    ),
  );
  expect(fit.statistics.logLik).toBeGreaterThanOrEqual(best - 1e-6);
  expectClose(fit.statistics.logLik, best, { absolute: 0.01 });
});

test("sequential tests find two jumps and stop", () => {
  const fit = hazardJumpTest(simulate(hazardJumpTest, { design: "two-jumps", n: 2000 }).data, { formula, changes: 4 });
  expectClose(pluck(fit.tables.pieces, "to"), [0.2, 1, 2], { absolute: 0.02 });
  expectClose(pluck(fit.coefficients, "estimate"), [2, 0.5, 2], { relative: 0.15 });
  expect(pluck(fit.tests, "name")).toEqual([
    "no change",
    "1 against 2 changes",
    "2 against 3 changes",
    "Weibull shape",
  ]);
});

test("the bootstrap agrees with the limit, and Davies' bound lies above", () => {
  const { data, options } = {
    ...simulate(hazardJumpTest, { design: "null", n: 300 }),
    options: { formula, shape: 2, window: [0.2, 0.8] },
  };
  const [limit, bootstrap, davies] = ["limit", "bootstrap", "davies"].map(
    (test) => hazardJumpTest(data, { ...options, test }).statistics.critical5,
  );
  expectClose(bootstrap, limit, { absolute: 1 });
  expect(davies).toBeGreaterThan(limit);
});

test("faults are named", () => {
  const data = { time: [1, 2, 3, 10, 11, 12], status: [1, 1, 1, 0, 1, 1], x: [0, 1, 0, 1, 0, 1] };
  const code = (options) => errorCode(() => hazardJumpTest(data, { formula, ...options }));
  expect(code({ window: [4, 10.5] })).toBe("empty-window");
  expect(code({ minEventsPerSide: 3 })).toBe("no-split");
  expect(code({ formula: "Surv(time, status) ~ x" })).toBe("bad-formula");
  expect(code({ formula: "Surv(time - 1, status) ~ 1" })).toBe("bad-time");
  expect(code({ formula: "Surv(x / 2, time, status) ~ 1" })).toBe("wrong-censoring");
  for (const options of [{ changePoint: 12 }, { studyLength: 5 }, { changes: 2, bootstrap: 9 }])
    expect(code(options)).toBe("bad-option");
  expect(warningCodes(hazardJumpTest(data, { formula, window: [2, 50] }))).toContain("window-trimmed");
  expect(
    warningCodes(hazardJumpTest(studyData("stanford2"), { formula: "Surv(ceiling(time / 100), status) ~ 1" })),
  ).toContain("rounded-times");
});
