import { mean, sample, standardDeviation } from "@estimand/probability";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import * as z from "zod";
import * as r from "./index";

const noise = r.defineTask("noise", (state) => (_, random) => (state.draw ? state.draw(random) : random.normal()));

/** The mean of a normal sample of known variance, whose operating characteristics are known exactly. */
const zTest = r.defineEstimator({
  id: "z-test",
  title: "z test",
  summary: "",
  citation: "",
  options: {
    level: r.levelOption,
    draws: r.replicatesOption(0, "Noise draws"),
    draw: z.custom().optional(),
    failAbove: z.number().default(99),
    warnAbove: z.number().default(99),
  },
  tasks: [noise],
  example: {},
  simulator: {
    designs: {
      null: {
        description: "",
        n: 25,
        options: {},
        generate: (n, random) => ({
          data: { x: sample(n, () => random.normal()) },
          truth: {
            coefficients: { mean: 0 },
            nulls: { z: true },
            curves: [{ name: "level", range: [0, 2], at: () => 0 }],
          },
        }),
      },
    },
    studies: [],
  },
  *fit(table, { level, draws, draw, failAbove, warnAbove }, context) {
    const row = r.waldCoefficient("mean", mean(table.columns[0].values), 1 / Math.sqrt(table.rowCount), level);
    if (row.statistic > failAbove) throw new r.FitError("too-high", "Too high.");
    if (row.statistic > warnAbove) context.warn("poor-fit", "High.");
    const stages = [yield* r.replicates(noise, { draw }, draws), yield* r.replicates(noise, { draw }, draws)];
    const twice = (value) => [value, value];
    const layer = {
      name: "level",
      kind: "line",
      x: [0, 2],
      y: twice(row.estimate),
      lower: twice(row.lower),
      upper: twice(row.upper),
    };
    return {
      n: table.rowCount,
      dropped: 0,
      coefficients: [row],
      tests: [r.chiSquaredTest("z", row.statistic ** 2, 1)],
      plots: [{ id: "level", title: "", x: { label: "" }, y: { label: "" }, layers: [layer] }],
      display: { methods: "" },
      model: stages.map(({ values }) => values),
    };
  },
});
const data = { x: [1, 2] };

describe("studies", () => {
  test("find the z test's known properties, within their own Monte Carlo errors", () => {
    const { performance, rejection, curves } = r.study(zTest, { replicates: 4000, options: { level: 0.9 } }).tables;
    const expectNear = (row, name, truth) =>
      expect(Math.abs(row[name] - truth), name).toBeLessThan(3.5 * row[`${name}Error`]);
    for (const [name, truth] of Object.entries({ bias: 0, sd: 0.2, rmse: 0.2, coverage: 0.9 }))
      expectNear(performance[0], name, truth);
    expectNear(rejection[0], "rate", 0.05);
    expectNear(curves[0], "mise", 2 * 0.04);
    expect(performance[0].coverageError).toBeCloseTo(Math.sqrt(0.09 / 4000), 3);
    expect(curves[0].bandCoverage).toBe(performance[0].coverage);
  });

  test("count a miss as quiet only where the fit neither warned nor was refused", () => {
    const studyAt = (options) => r.study(zTest, { replicates: 2000, options });
    const silent = studyAt({});
    expect(silent.statistics.warningRate).toBe(0);
    expect(silent.statistics.quietMissRate).toBeCloseTo(1 - silent.tables.performance[0].coverage, 12);

    // Warning of every positive mean leaves the misses below the truth, which are half of them.
    const { statistics, tables } = studyAt({ warnAbove: 0 });
    expect(Math.abs(statistics.warningRate - 0.5)).toBeLessThan(3.5 * statistics.warningRateError);
    expect(Math.abs(statistics.quietMissRate - 0.025)).toBeLessThan(3.5 * statistics.quietMissRateError);
    for (const name of ["performance", "rejection", "curves"])
      expect(tables[name][0].quietMiss, name).toBeCloseTo(statistics.quietMissRate, 12);
    expect(studyAt({ failAbove: 0 }).statistics.quietMissRate).toBeCloseTo(statistics.quietMissRate, 12);
  });

  test("count failed fits, and fail when all do", () => {
    const { statistics, tables, warnings } = r.study(zTest, { replicates: 100, options: { failAbove: 0 } });
    expect(statistics.failed + tables.performance[0].replicates).toBe(100);
    expect(warnings[0].message).toContain(`${statistics.failed} of 100`);
    expect(() => r.study(zTest, { replicates: 5, options: { failAbove: -99 } })).toThrow(
      /Every study replicate failed/,
    );
    expect(() => r.study(zTest, { design: "nul" })).toThrow(/Did you mean "null"/);
  });
});

describe("replicates", () => {
  test("depend on the seed, the stage and the index alone", () => {
    const [first, second] = zTest(data, { draws: 2000 }).model;
    expect(zTest(data, { draws: 5 }).model[0]).toEqual(first.slice(0, 5));
    expect(zTest(data, { draws: 5, seed: 2 }).model[0]).not.toEqual(first.slice(0, 5));
    expect(standardDeviation(first.map((value, i) => value - second[i]))).toBeCloseTo(Math.SQRT2, 1);
  });

  test("stay inline when the state holds a function, and stop when cancelled", async () => {
    const executor = { worthwhileMs: 0, execute: () => Promise.reject(new Error("sent away")) };
    expect((await r.run(zTest, data, { draws: 2, draw: () => 7 }, { executor })).model[0]).toEqual([7, 7]);
    const controller = new AbortController();
    await expect(
      r.run(zTest, data, { draws: 1e6 }, { signal: controller.signal, onProgress: () => controller.abort() }),
    ).rejects.toThrow(/abort/);
  });
});

describe("saved fits", () => {
  const fit = {
    ...zTest(data, {}),
    model: { values: [NaN, Infinity, -Infinity], levels: ["Infinity", "\\-Infinity"] },
  };

  test("come back whole, however they are indented", () => {
    expect(r.loadFit(JSON.stringify(JSON.parse(r.saveFit(fit)), null, 2))).toEqual(fit);
  });

  test("are refused when cut short or edited", () => {
    expect(() => r.loadFit(r.saveFit(fit).slice(0, -20))).toThrow(/cut short/);
    expect(() => r.loadFit(r.saveFit(fit).replace('"estimate":1.5', '"estimate":2.5'))).toThrow(/changed after/);
  });
});

describe("options", () => {
  test("are checked, with a hint", () => {
    expect(() => zTest(data, { levl: 0.9 })).toThrow(/Did you mean "level"/);
    expect(() => zTest(data, { level: 95 })).toThrow(expect.objectContaining({ code: "bad-option", option: "level" }));
  });

  test("survive being written as flags", () => {
    const number = fc.double({ noNaN: true }).map((value) => value + 0);
    const schema = z.object({
      list: z.array(z.number()),
      named: z.record(z.string(), z.number()),
      either: z.union([z.literal("auto"), z.number()]),
    });
    fc.assert(
      fc.property(
        fc.record({
          list: fc.array(number),
          named: fc.record({ b1: number, "g[a, b]": number }),
          either: fc.oneof(number, fc.constant("auto")),
        }),
        (options) => {
          for (const spec of r.describeOptions(schema))
            expect(r.readOptionText(spec, r.writeOptionText(options[spec.name]))).toEqual(options[spec.name]);
        },
      ),
      { seed: 1 },
    );
  });
});
