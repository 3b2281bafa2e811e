import { mean, standardDeviation } from "@estimand/probability";
import type { Row } from "../result/types";
import type { Trial } from "./trial";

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

/** The measures and Monte Carlo errors of Morris, White and Crowther (2019). */
function performanceOf(term: string, all: Trial["estimates"]): Row {
  const rows = all.filter(({ estimate }) => !Number.isNaN(estimate));
  const errors = rows.map(({ estimate, truth }) => estimate - truth);
  const bias = average(errors);
  const squared = average(errors.map((error) => error * error));
  const sd = standardDeviation(errors);
  const stdError = average(rows.map((row) => row.stdError));
  const hasInterval = ({ lower, upper }: Trial["estimates"][number]): boolean =>
    !Number.isNaN(lower) && !Number.isNaN(upper);
  // Where the method gives intervals, a fit without one counts as a miss.
  const coverage = average(
    rows.some(hasInterval) ? rows.map(({ lower, upper, truth }) => Number(lower <= truth && truth <= upper)) : [],
  );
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
  };
}

function rejectionOf(test: string, rows: Trial["tests"], alpha: number): Row {
  const rate = average(rows.map(({ pValue }) => (Number.isNaN(pValue) ? NaN : Number(pValue <= alpha))));
  return {
    test,
    measures: rows[0].nullHolds ? "size" : "power",
    rate: rate.value,
    rateError: rate.error,
    replicates: rate.count,
  };
}

function curvePerformanceOf(curve: string, rows: Trial["curves"]): Row {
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
  };
}

/** A column `fooError` holds the Monte Carlo standard error of `foo`. */
export function summariseTrials(
  trials: Trial[],
  alpha: number,
): Record<"performance" | "rejection" | "curves" | "measures" | "warnings", Row[]> {
  return {
    performance: groupBy(
      trials.flatMap((trial) => trial.estimates),
      ({ term }) => term,
    ).map(([term, rows]) => performanceOf(term, rows)),
    rejection: groupBy(
      trials.flatMap((trial) => trial.tests),
      ({ name }) => name,
    )
      .map(([name, rows]) => rejectionOf(name, rows, alpha))
      .filter((row) => row.replicates !== 0),
    curves: groupBy(
      trials.flatMap((trial) => trial.curves),
      ({ name }) => name,
    )
      .map(([name, rows]) => curvePerformanceOf(name, rows))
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
