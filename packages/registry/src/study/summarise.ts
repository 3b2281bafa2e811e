import { mean, standardDeviation } from "@estimand/probability";
import type { Trial } from "./trial";

/** Each measure with its Monte Carlo standard error. */
type Measured<Name extends string> = Record<Name | `${Name}Error`, number>;

export type StudyTables = {
  performance: ({ term: string; truth: number; replicates: number } & Measured<
    "bias" | "sd" | "meanStdError" | "rmse" | "coverage" | "length" | "quietMiss"
  >)[];
  rejection: ({ test: string; measures: string; replicates: number } & Measured<"rate" | "quietMiss">)[];
  curves: ({ curve: string; replicates: number } & Measured<
    "mise" | "pointwiseCoverage" | "bandCoverage" | "quietMiss"
  >)[];
  measures: ({ measure: string; replicates: number } & Measured<"mean">)[];
  warnings: { warning: string; replicates: number }[];
};

export type Honesty = Measured<"quietMissRate" | "warningRate">;

/** The mean of the values that are defined, with its Monte Carlo error. */
function average(values: number[]): { value: number; error: number; count: number } {
  const defined = values.filter((value) => !Number.isNaN(value));
  return { value: mean(defined), error: standardDeviation(defined) / Math.sqrt(defined.length), count: defined.length };
}

function groupBy<Item>(items: Item[], keyOf: (item: Item) => string): [string, Item[]][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return [...groups];
}

/** A part of a trial, with whether its fit warned. */
type Judged<Part extends "estimates" | "tests" | "curves"> = Trial[Part][number] & { warned: boolean };

function partsOf<Part extends "estimates" | "tests" | "curves">(trials: Trial[], part: Part): Judged<Part>[] {
  return trials.flatMap((trial) => trial[part].map((row) => ({ ...row, warned: trial.warnings.length > 0 })));
}

/**
 * The share of data sets with a miss and no warning. `missOf` is NaN where there was nothing to miss with. A fit that
 * was refused told its user so, and counts among the data sets.
 */
function quietMisses<Item extends { warned: boolean }>(
  rows: Item[],
  missOf: (row: Item) => number,
  failed: number,
): Measured<"quietMiss"> {
  const misses = rows.map((row) => missOf(row) * Number(!row.warned));
  if (misses.every(Number.isNaN)) return { quietMiss: NaN, quietMissError: NaN };
  const { value, error } = average([...misses.map((miss) => miss || 0), ...new Array<number>(failed).fill(0)]);
  return { quietMiss: value, quietMissError: error };
}

/** The measures and Monte Carlo errors of Morris, White and Crowther (2019). */
function performanceOf(term: string, all: Judged<"estimates">[], failed: number): StudyTables["performance"][number] {
  const rows = all.filter(({ estimate }) => !Number.isNaN(estimate));
  const errors = rows.map(({ estimate, truth }) => estimate - truth);
  const bias = average(errors);
  const squared = average(errors.map((error) => error * error));
  const sd = standardDeviation(errors);
  const stdError = average(rows.map((row) => row.stdError));
  const hasInterval = ({ lower, upper }: Trial["estimates"][number]): boolean =>
    !Number.isNaN(lower) && !Number.isNaN(upper);
  // Where the method gives intervals, a fit without one counts as a miss.
  const givesIntervals = rows.some(hasInterval);
  const covers = ({ lower, upper, truth }: Judged<"estimates">): number =>
    givesIntervals ? Number(lower <= truth && truth <= upper) : NaN;
  const coverage = average(rows.map(covers));
  const length = average(rows.map(({ lower, upper }) => upper - lower));
  const truths = all.map(({ truth }) => truth);
  return {
    term,
    truth: truths.every((truth) => truth === truths[0]) ? truths[0] : mean(truths),
    bias: bias.value,
    biasError: bias.error,
    sd,
    sdError: sd / Math.sqrt(2 * (rows.length - 1)),
    meanStdError: stdError.value,
    meanStdErrorError: stdError.error,
    rmse: Math.sqrt(squared.value),
    rmseError: squared.error / (2 * Math.sqrt(squared.value)),
    coverage: coverage.value,
    coverageError: coverage.error,
    length: length.value,
    lengthError: length.error,
    replicates: rows.length,
    ...quietMisses(rows, (row) => 1 - covers(row), failed),
  };
}

function rejectionOf(
  test: string,
  rows: Judged<"tests">[],
  alpha: number,
  failed: number,
): StudyTables["rejection"][number] {
  const rejects = ({ pValue }: Judged<"tests">): number => (Number.isNaN(pValue) ? NaN : Number(pValue <= alpha));
  const rate = average(rows.map(rejects));
  return {
    test,
    measures: rows[0].nullHolds ? "size" : "power",
    rate: rate.value,
    rateError: rate.error,
    replicates: rate.count,
    ...quietMisses(rows, (row) => (row.nullHolds ? rejects(row) : NaN), failed),
  };
}

function curvePerformanceOf(curve: string, rows: Judged<"curves">[], failed: number): StudyTables["curves"][number] {
  const error = average(rows.map(({ squaredError }) => squaredError));
  const pointwise = average(rows.map(({ shareCovered }) => shareCovered));
  const whole = average(rows.map(({ shareCovered }) => Math.floor(shareCovered)));
  return {
    curve,
    mise: error.value,
    miseError: error.error,
    pointwiseCoverage: pointwise.value,
    pointwiseCoverageError: pointwise.error,
    bandCoverage: whole.value,
    bandCoverageError: whole.error,
    replicates: error.count,
    ...quietMisses(rows, ({ shareCovered }) => 1 - shareCovered, failed),
  };
}

export function summariseTrials(trials: Trial[], alpha: number, failed: number): StudyTables {
  return {
    performance: groupBy(partsOf(trials, "estimates"), ({ term }) => term).map(([term, rows]) =>
      performanceOf(term, rows, failed),
    ),
    rejection: groupBy(partsOf(trials, "tests"), ({ name }) => name)
      .map(([name, rows]) => rejectionOf(name, rows, alpha, failed))
      .filter((row) => row.replicates !== 0),
    curves: groupBy(partsOf(trials, "curves"), ({ name }) => name)
      .map(([name, rows]) => curvePerformanceOf(name, rows, failed))
      .filter((row) => row.replicates !== 0),
    measures: groupBy(
      trials.flatMap((trial) => Object.entries(trial.measures)),
      ([name]) => name,
    ).map(([measure, rows]) => {
      const { value, error, count } = average(rows.map(([, measured]) => measured));
      return { measure, mean: value, meanError: error, replicates: count };
    }),
    warnings: groupBy(
      trials.flatMap((trial) => trial.warnings),
      String,
    ).map(([warning, rows]) => ({ warning, replicates: rows.length })),
  };
}

/** The highest quiet miss rate among the rows of the tables, and the share of fits that warned. */
export function summariseHonesty(trials: Trial[], rows: Measured<"quietMiss">[]): Honesty {
  const judged = rows.filter(({ quietMiss }) => !Number.isNaN(quietMiss));
  const [worst] = judged.sort((a, b) => b.quietMiss - a.quietMiss);
  const warned = average(trials.map(({ warnings }) => Number(warnings.length > 0)));
  return {
    quietMissRate: worst?.quietMiss ?? NaN,
    quietMissRateError: worst?.quietMissError ?? NaN,
    warningRate: warned.value,
    warningRateError: warned.error,
  };
}
