import { linspace } from "@estimand/core-linalg";
import { mean } from "@estimand/probability";
import type { AnyEstimator, AnyOptions, SomeEstimator, Truth } from "../estimator/types";
import { layerValueAt } from "../result/curves";
import type { Result } from "../result/types";
import { defineTask, type Task } from "../work/task";
import { findDesign } from "./simulate";

const CURVE_POINTS = 101;

/** One fit to one simulated data set, set against the truth. */
export interface Trial {
  estimates: { term: string; truth: number; estimate: number; stdError: number; lower: number; upper: number }[];
  tests: { name: string; nullHolds: boolean; pValue: number }[];
  curves: { name: string; squaredError: number; shareCovered: number }[];
  measures: Record<string, number>;
  warnings: string[];
}

export interface TrialPlan {
  design: string;
  n: number;
  options: AnyOptions;
}

export function trialTask(estimator: SomeEstimator): Task<TrialPlan, Trial> {
  return defineTask("study", ({ design, n, options }: TrialPlan) => (_, random) => {
    const { data, truth } = findDesign(estimator, design).design.generate(n, random);
    return judge((estimator as AnyEstimator)(data, { ...options, seed: random.integer(2 ** 48) }), truth);
  });
}

/** The task of that name, as a worker looks it up. */
export function findTask(estimator: SomeEstimator, name: string): Task {
  const task = [trialTask(estimator), ...estimator.tasks].find((candidate) => candidate.name === name);
  if (task) return task;
  throw new Error(`${estimator.id} does not list a task "${name}" in its tasks`);
}

function judge(fit: Result, truth: Truth): Trial {
  const unknown = { estimate: NaN, stdError: NaN, lower: NaN, upper: NaN };
  const coefficients = Object.entries(truth.coefficients ?? {}).map(([term, value]) => {
    const { estimate, stdError, lower, upper } = fit.coefficients.find((row) => row.term === term) ?? unknown;
    return { term, truth: value, estimate, stdError, lower, upper };
  });
  const statistics = Object.entries(truth.statistics ?? {}).map(([term, value]) => ({
    ...unknown,
    term,
    truth: value,
    estimate: fit.statistics[term] ?? NaN,
  }));
  return {
    estimates: [...coefficients, ...statistics],
    tests: Object.entries(truth.nulls ?? {}).map(([name, nullHolds]) => ({
      name,
      nullHolds,
      pValue: fit.tests.find((test) => test.name === name)?.pValue ?? NaN,
    })),
    curves: (truth.curves ?? []).map((curve) => judgeCurve(fit, curve)),
    measures: truth.measure?.(fit) ?? {},
    warnings: [...new Set(fit.warnings.map(({ code }) => code))],
  };
}

/** A curve is judged over the part of the range that it reaches. */
function judgeCurve(
  fit: Result,
  { name, group, range: [from, to], at }: NonNullable<Truth["curves"]>[number],
): Trial["curves"][number] {
  const label = group ? `${name}, ${group}` : name;
  const curve = fit.curves.find((found) => found.name === name && (group === undefined || found.group === group));
  if (!curve) return { name: label, squaredError: NaN, shareCovered: NaN };
  const grid = linspace(from, to, CURVE_POINTS).filter((x) => !Number.isNaN(layerValueAt(curve, "y", x)));
  const covered = grid.map((x) =>
    Number(layerValueAt(curve, "lower", x) <= at(x) && at(x) <= layerValueAt(curve, "upper", x)),
  );
  return {
    name: label,
    squaredError: (to - from) * mean(grid.map((x) => (layerValueAt(curve, "y", x) - at(x)) ** 2)),
    shareCovered: curve.lower ? mean(covered) : NaN,
  };
}
