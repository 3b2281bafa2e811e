import { existsSync, readFileSync } from "node:fs";
import { toColumns, toTable } from "@estimand/formula";
import {
  describeOptions,
  findTask,
  isNamedError,
  loadFit,
  openJob,
  run,
  sameRows,
  saveFit,
  simulate,
  toJson,
  type AnyEstimator,
  type AnyOptions,
  type Executor,
  type Plugin,
  type Result,
} from "@estimand/registry";
import { beforeAll, describe, expect, test } from "vitest";
import { expectContract, expectOverridableOptions } from "./contract";
import { expectClose, pluck, warningCodes } from "./expectations";
import { describeInvariances, takeRows, type Invariances } from "./invariances";
import { expectRelease, isReleased, recordRelease } from "./released";

/** What the suite cannot work out from an estimator's definition. */
export interface Conformance extends Invariances {
  /** Options that make the example quick, such as fewer replicates or epochs. */
  quick?: AnyOptions;
  /** A numeric column that the example uses; the suite makes it constant, and puts gaps in it. */
  column: string;
  /** What must not change when that column's units do. By default, the p-values of coefficients and tests. */
  unitFree?: (fit: Result, factor: number) => number[];
  /** Options that depend on the column's units, for when it is multiplied by `factor`. */
  inUnits?: (factor: number) => AnyOptions;
  predict?: AnyOptions;
}

const RESERVED =
  "json table report plot save threads quiet example plugin help n design replicates redis sheet encoding separator decimal dateOrder na asText headerLine skipLines".split(
    " ",
  );
const HEADINGS = ["## When to use it", "## Model", "## Departures from the source", "## Limits"];
/** A power of two rescales without rounding, so even a network's training repeats exactly. */
const UNIT_FACTOR = 1024;

/** Runs each replicate on a copy of the state, backwards, as a worker that knows only the job would. */
function cloningExecutor(estimator: AnyEstimator): Executor {
  return {
    worthwhileMs: 0,
    async execute(job) {
      const outcomeOf = openJob(findTask(estimator, job.task), structuredClone(job));
      return Array.from({ length: job.count }, (_, k) => structuredClone(outcomeOf(job.count - 1 - k))).reverse();
    },
  };
}

function expectPlainData(value: unknown, path: string): void {
  if (typeof value === "number" || typeof value === "string" || typeof value === "boolean" || value === undefined)
    return;
  if (value === null || (!Array.isArray(value) && Object.getPrototypeOf(value) !== Object.prototype)) {
    throw new Error(`${path} is not plain data, so it would not survive saving`);
  }
  for (const [key, entry] of Object.entries(value)) expectPlainData(entry, `${path}.${key}`);
}

/** A degenerate input gives a named error, a warning, or numbers that are all defined. */
function expectNamedOutcome(fitting: () => Result): Result | undefined {
  let fit: Result;
  try {
    fit = fitting();
  } catch (error) {
    if (isNamedError(error)) return undefined;
    throw error;
  }
  expectContract(fit);
  if (fit.warnings.length === 0)
    expect(pluck(fit.coefficients, "estimate").filter((value) => !Number.isFinite(value))).toEqual([]);
  return fit;
}

function describeDefinition(estimator: AnyEstimator, folder: URL): void {
  test("every option is described, and none takes a command's flag", () => {
    const specs = [...describeOptions(estimator.options), ...describeOptions(estimator.predictOptions)];
    expect(specs.filter(({ name, description }) => description === "" || RESERVED.includes(name))).toEqual([]);
    expectOverridableOptions(estimator);
    expect(new Set(pluck(estimator.tasks, "name")).size).toBe(estimator.tasks.length);
  });

  test("has its page of the manual", () => {
    const page = new URL(`${estimator.id}/README.md`, folder);
    const text = existsSync(page) ? readFileSync(page, "utf8") : "";
    expect(HEADINGS.filter((heading) => !text.includes(heading))).toEqual([]);
  });

  test("every design draws data, and every stated study names a design", () => {
    const { designs, studies } = estimator.simulator;
    for (const design of Object.keys(designs))
      expect(toTable(simulate(estimator, { design }).data).rowCount).toBeGreaterThan(0);
    expect(studies.length).toBeGreaterThan(0);
    expect(studies.filter(({ design }) => !(design in designs))).toEqual([]);
  });
}

function describeFits(estimator: AnyEstimator, conformance: Conformance): void {
  const { quick, column, unitFree, inUnits, predict } = conformance;
  const options = { ...estimator.example.options, ...quick };
  let data: ReturnType<typeof toColumns>;
  let fit: Result;
  beforeAll(async () => {
    data = toColumns(toTable(await estimator.example.data.load()));
    fit = estimator(data, options);
  });
  const firstRows = (count: number): typeof data =>
    Object.fromEntries(Object.entries(data).map(([name, cells]) => [name, cells.slice(0, count)]));
  const changed = (change: (value: number, row: number) => number): typeof data => ({
    ...data,
    [column]: (data[column] as number[]).map(change),
  });

  test("the example converges, to plain data with plots that can be drawn", () => {
    expect(fit.convergence.converged).toBe(true);
    expectPlainData(fit, "fit");
    expect(fit.figures.length).toBeGreaterThan(0);
    for (const curve of fit.curves) {
      expect(
        Object.values(curve).filter((series) => Array.isArray(series) && series.length !== curve.x.length),
        curve.name,
      ).toEqual([]);
    }
  });

  test("the result has its covariance, labels, kinds of warning and fingerprint", () => {
    expectContract(fit);
  });

  test("typed arrays are left untouched, and a worker gives the same bits", async () => {
    const typed = Object.fromEntries(
      Object.entries(data).map(([name, cells]) => [
        name,
        cells.every((cell) => typeof cell === "number") ? new Float64Array(cells) : cells,
      ]),
    );
    const before = structuredClone(typed);
    expect(toJson(await run(estimator, typed, options, { executor: cloningExecutor(estimator) }))).toBe(toJson(fit));
    expect(typed).toEqual(before);
  });

  test("a saved fit reloads whole, and predicts and scores alike", () => {
    const loaded = loadFit(saveFit(fit));
    expect(toJson(loaded)).toBe(toJson(fit));
    const rows = firstRows(40);
    if (estimator.predicts)
      expect(estimator.predict(loaded, rows, predict)).toEqual(estimator.predict(fit, rows, predict));
    if (estimator.scores)
      expect(estimator.score(loaded, rows).statistics).toEqual(estimator.score(fit, rows).statistics);
  });

  if (estimator.scores && "weights" in estimator.options.shape)
    test("a score reads a count as repeated rows", () => {
      const rows = firstRows(40);
      const rowCount = rows[column].map((_, row) => row % 3);
      const repeated = takeRows(
        rows,
        rowCount.flatMap((count, row) => new Array<number>(count).fill(row)),
      );
      const weighted = { ...fit, options: { ...fit.options, weights: "rowCount" } };
      const expected = Object.values(estimator.score(fit, repeated).statistics);
      expectClose(Object.values(estimator.score(weighted, { ...rows, rowCount }).statistics), expected);
      expect(estimator.score(weighted, rows).statistics).toEqual(estimator.score(fit, rows).statistics);
    });

  if (isReleased(estimator.id) || process.env.RECORD_RELEASE)
    test("keeps the options, the result's fields and the saved fit of its first release", () => {
      if (process.env.RECORD_RELEASE) recordRelease(estimator, fit, firstRows(40), predict);
      expectRelease(estimator, fit);
    });

  test("empty data are refused", () => {
    expect(expectNamedOutcome(() => estimator(firstRows(0), options))).toBeUndefined();
  });

  test.each([1, 2, 5])("%d rows give a named outcome", (count) => {
    expectNamedOutcome(() => estimator(firstRows(count), options));
  });

  test("a constant column gives a named error or a warning of its own", () => {
    const constant = expectNamedOutcome(() =>
      estimator(
        changed(() => (data[column] as number[]).find(Number.isFinite) ?? 1),
        options,
      ),
    );
    const isNew = (code: string): boolean => !warningCodes(fit).includes(code);
    expect(!constant || warningCodes(constant).some(isNew)).toBe(true);
  });

  test("gaps are counted, told or refused", () => {
    const gappy = expectNamedOutcome(() =>
      estimator(
        changed((value, row) => (row % 20 === 10 ? NaN : value)),
        options,
      ),
    );
    expect(
      !gappy ||
        gappy.dropped > fit.dropped ||
        toJson([gappy.warnings, gappy.notes]) !== toJson([fit.warnings, fit.notes]),
    ).toBe(true);
  });

  test("units do not matter", () => {
    const pValues = ({ coefficients, tests }: Result): number[] =>
      pluck([...coefficients, ...tests], "pValue").filter(Number.isFinite);
    const invariant = unitFree ?? pValues;
    const rescaled = estimator(
      changed((value) => UNIT_FACTOR * value),
      { ...options, ...inUnits?.(UNIT_FACTOR) },
    );
    expect(invariant(fit, 1).length).toBeGreaterThan(0);
    expectClose(invariant(rescaled, UNIT_FACTOR), invariant(fit, 1), { relative: 1e-5, absolute: 1e-9 });
    expect(sameRows(fit, rescaled)).toBe(false);
  });

  describeInvariances(estimator, options, conformance, () => ({ data, fit }));
}

/**
 * Checks the contract on every estimator of a plugin. Call it from the package's `src/conformance.test.ts`, with
 * `import.meta.url` and an entry for each estimator.
 */
export function describeConformance(plugin: Plugin, testUrl: string, cases: Record<string, Conformance>): void {
  test("every estimator has a conformance case", () => {
    expect(Object.keys(cases).sort()).toEqual(pluck(plugin.estimators, "id").sort());
  });
  for (const estimator of plugin.estimators.filter(({ id }) => id in cases)) {
    describe(estimator.id, () => {
      describeDefinition(estimator, new URL(".", testUrl));
      describeFits(estimator, cases[estimator.id]);
    });
  }
}
