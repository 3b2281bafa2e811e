// What the simulators of the deep Cox models share.
import { toTable, type Columns } from "@estimand/formula";
import { mean, type Random } from "@estimand/probability";
import type { Result, Row } from "@estimand/registry";
import type { DeepCoxModel } from "./model";
import { predictDeepCox } from "./predict";

/** Standard normals with every correlation 0.5. */
export function correlatedNormals(count: number, random: Random): number[] {
  const shared = random.normal();
  return Array.from({ length: count }, () => (shared + random.normal()) * Math.SQRT1_2);
}

export function clip(value: number, low: number, high: number): number {
  return Math.min(high, Math.max(low, value));
}

/** Columns `prefix1`, `prefix2`, ... from each subject's values. */
export function numberedColumns(prefix: string, subjects: number[][]): Record<string, Float64Array> {
  return Object.fromEntries(
    subjects[0].map((_, j) => [`${prefix}${j + 1}`, Float64Array.from(subjects, (values) => values[j])]),
  );
}

export function predictFor(fit: Result, data: Columns, times?: number[]): Row[] {
  return predictDeepCox(fit.model as DeepCoxModel, 0.95, toTable(data), { times, seed: 0 });
}

/** The root mean square error of one centred column of predictions, relative to that of predicting 0. */
export function relativeError(predictions: Row[], column: string, truth: number[]): number {
  const estimates = predictions.map((row) => Number(row[column]));
  const center = mean(estimates);
  return Math.sqrt(
    mean(truth.map((value, i) => (estimates[i] - center - value) ** 2)) / mean(truth.map((value) => value ** 2)),
  );
}
