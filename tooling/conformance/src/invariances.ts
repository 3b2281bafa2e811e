// Whatever the mathematics says should not matter must not.
import { INTERCEPT } from "@estimand/formula";
import { permutation, Random, standardDeviation } from "@estimand/probability";
import { isNamedError, type AnyEstimator, type AnyOptions, type Result } from "@estimand/registry";
import { expect, test } from "vitest";

export type Cells = Record<string, unknown[]>;

/** How one change is tried on an estimator's example. */
interface Trial {
  /** Options of both fits. To try a factor's coding, give a formula with `site`, a column of three levels. */
  options?: AnyOptions;
  /** Options of the changed fit alone, such as a support that moves with the origin by `SHIFT`. */
  changed?: AnyOptions;
  /** What must stay. By default the statistics, the tests' statistics and, but under recoding, the slopes and errors. */
  answer?: (fit: Result, isChanged: boolean) => number[];
  /** Why the estimator is known to fail. The test then expects that, so a cure must strike it from the list. */
  fails?: string;
}

/** Why the mathematics lets a change matter, or the estimator has nothing of the kind. */
interface Exempt {
  exempt: string;
}

export interface Invariances {
  /** The columns to shift by `SHIFT`; by default the case's own. */
  origin: (Trial & { columns?: string[] }) | Exempt;
  coding: Trial | Exempt;
  rowOrder?: Trial | Exempt;
  /** Tried where the estimator takes `weights`. */
  counts?: Trial | Exempt;
}

export const SHIFT = 1000;

/** Beside the estimator's own, to tell Monte Carlo error from a fault. */
const OTHER_SEEDS = [101, 102, 103];
/** In standard deviations between seeds, of which four seeds give a rough estimate. */
const MOST_DEVIATIONS = 5;

interface Pair {
  original: Cells;
  changed: Cells;
  changedOptions?: AnyOptions;
}

const rowCountOf = (data: Cells): number => Object.values(data)[0].length;

export function takeRows(data: Cells, rows: ArrayLike<number>): Cells {
  const columns = Object.entries(data).map(([name, cells]) => [name, Array.from(rows, (row) => cells[row])]);
  return Object.fromEntries(columns);
}

function shifted(data: Cells, columns: string[]): Pair {
  const moved = columns.map((name) => [
    name,
    data[name].map((cell) => (typeof cell === "number" ? cell + SHIFT : cell)),
  ]);
  return { original: data, changed: { ...data, ...Object.fromEntries(moved) } };
}

function shuffled(data: Cells): Pair {
  return { original: data, changed: takeRows(data, permutation(rowCountOf(data), new Random(7))) };
}

/** The same three groups under names that sort in another order, so that the reference changes. */
function recoded(data: Cells): Pair {
  const groups = permutation(rowCountOf(data), new Random(8));
  const named = (names: string): Cells => ({ ...data, site: Array.from(groups, (k) => names[k % 3]) });
  return { original: named("abc"), changed: named("cab") };
}

function counted(data: Cells): Pair {
  const rowCount = Array.from({ length: rowCountOf(data) }, (_, row) => 1 + (row % 3));
  const repeated = rowCount.flatMap((count, row) => new Array<number>(count).fill(row));
  return {
    original: takeRows(data, repeated),
    changed: { ...data, rowCount },
    changedOptions: { weights: "rowCount" },
  };
}

function overall({ statistics, tests }: Result): number[] {
  return [...Object.values(statistics), ...tests.map(({ statistic }) => statistic)];
}

function withSlopes(fit: Result): number[] {
  const slopes = fit.coefficients.filter(({ term }) => term !== INTERCEPT);
  return [...overall(fit), ...slopes.flatMap(({ estimate, stdError }) => [estimate, stdError])];
}

function agree(a: number, b: number): boolean {
  return Object.is(a, b) || Math.abs(a - b) <= 1e-8 + 1e-5 * Math.abs(a);
}

/**
 * Describes what moved. A number that no seed moves must keep five digits. The others are judged together, since any
 * one of many may stray: three in four must be within their Monte Carlo error.
 */
function discrepancies(before: number[], after: number[], reseeded: () => number[][]): string[] {
  if (before.length !== after.length) return [`${before.length} numbers became ${after.length}`];
  const moved = [...before.keys()].filter((k) => !agree(before[k], after[k]));
  if (moved.length === 0) return [];
  const runs = [before, ...reseeded()];
  const isRandom = (k: number): boolean => runs.some((run) => !agree(before[k], run[k]));
  const isNearSome = (k: number): boolean => {
    const values = runs.map((run) => run[k]);
    return values.some((value) => Math.abs(after[k] - value) <= MOST_DEVIATIONS * standardDeviation(values));
  };
  const strays = moved.filter((k) => isRandom(k) && !isNearSome(k));
  const areFew = strays.length <= [...before.keys()].filter(isRandom).length / 4;
  const faults = [...moved.filter((k) => !isRandom(k)), ...(areFew ? [] : strays)];
  return faults.map((k) => `number ${k}: ${before[k]} became ${after[k]}`);
}

/** Tests each invariance on the example. `example` gives its data, and their fit at `options`. */
export function describeInvariances(
  estimator: AnyEstimator,
  options: AnyOptions,
  { column, origin, coding, rowOrder = {}, counts = {} }: Invariances & { column: string },
  example: () => { data: Cells; fit: Result },
): void {
  const attempt = (
    name: string,
    trial: Trial | Exempt,
    pairOf: (data: Cells) => Pair,
    byDefault = withSlopes,
  ): void => {
    if ("exempt" in trial) return;
    const title = trial.fails ? `expected failure: ${name} matters, as ${trial.fails}` : `${name} does not matter`;
    test(title, () => {
      const { data, fit } = example();
      const { original, changed, changedOptions } = pairOf(data);
      const answer = trial.answer ?? byDefault;
      const both = { ...options, ...trial.options };
      const before = answer(original === data && !trial.options ? fit : estimator(original, both), false);
      expect(before.filter(Number.isFinite).length).toBeGreaterThan(0);
      const reseeded = (): number[][] =>
        OTHER_SEEDS.map((seed) => answer(estimator(original, { ...both, seed }), false));
      let found: string[];
      try {
        const after = answer(estimator(changed, { ...both, ...changedOptions, ...trial.changed }), true);
        found = discrepancies(before, after, reseeded);
      } catch (error) {
        if (!isNamedError(error)) throw error;
        found = [error.message];
      }
      if (trial.fails) expect(found, "It holds now: delete `fails`").not.toEqual([]);
      else expect(found).toEqual([]);
    });
  };
  const shiftedColumns = ("columns" in origin && origin.columns) || [column];
  attempt("the origin", origin, (data) => shifted(data, shiftedColumns));
  attempt("the order of rows", rowOrder, shuffled);
  attempt("a factor's coding", coding, recoded, overall);
  if ("weights" in estimator.options.shape) attempt("a count in place of repeated rows", counts, counted);
}
