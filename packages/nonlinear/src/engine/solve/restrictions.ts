import {
  addScaled,
  dot,
  fromRows,
  identity,
  matrix,
  rowOf,
  take,
  takeColumns,
  takeRows,
  toRows,
  type Matrix,
} from "@estimand/core-linalg";
import { solveSquare } from "./square-system";

/** Some functions of the parameters, with their Jacobian. As restrictions, each must equal 0. */
export type Functions = (theta: Float64Array) => { values: Float64Array; jacobian: Matrix };

/** Parameter j of `count`, less `value`. As a restriction, it holds the parameter there. */
export function oneParameter(j: number, count: number, value: number = 0): Functions {
  const jacobian = takeRows(identity(count), [j]);
  return (theta) => ({ values: Float64Array.of(theta[j] - value), jacobian });
}

export function someOf(functions: Functions, rows: ArrayLike<number>): Functions {
  return (theta) => {
    const { values, jacobian } = functions(theta);
    return { values: take(values, rows), jacobian: takeRows(jacobian, rows) };
  };
}

export function stacked(first: Functions | undefined, second: Functions): Functions {
  if (!first) return second;
  return (theta) => {
    const a = first(theta);
    const b = second(theta);
    return {
      values: Float64Array.of(...a.values, ...b.values),
      jacobian: fromRows([...toRows(a.jacobian), ...toRows(b.jacobian)]),
    };
  };
}

/** The functions, less their `targets`. */
export function shifted(functions: Functions, targets: ArrayLike<number>): Functions {
  return (theta) => {
    const { values, jacobian } = functions(theta);
    return { values: values.map((value, i) => value - targets[i]), jacobian };
  };
}

/**
 * For each row of the Jacobian in turn, the column best able to satisfy it, where column j counts `weights[j]`.
 * A row that depends on those before it gets −1.
 */
export function choosePivots(jacobian: Matrix, weights?: ArrayLike<number>): number[] {
  const reduced: Float64Array[] = [];
  const pivots: number[] = [];
  for (let i = 0; i < jacobian.rows; i++) {
    const row = rowOf(jacobian, i).map((value, j) => value * (weights?.[j] ?? 1));
    const sizes = row.map(Math.abs);
    pivots.forEach((pivot, k) => {
      if (pivot < 0) return;
      const share = row[pivot] / reduced[k][pivot];
      addScaled(row, -share, reduced[k]);
      addScaled(sizes, Math.abs(share), reduced[k].map(Math.abs));
    });
    let best = -1;
    row.forEach((value, j) => {
      if (!(Math.abs(value) > 1e-9 * sizes[j])) row[j] = 0;
      else if (best < 0 || Math.abs(value) > Math.abs(row[best])) best = j;
    });
    reduced.push(row);
    pivots.push(best);
  }
  return pivots;
}

/** How all the parameters move with each one that is not `dependent`, so that the restrictions keep holding. */
export function tangentBasis(jacobian: Matrix, dependent: number[]): Matrix {
  const free = complementOf(dependent, jacobian.cols);
  const slopes = takeColumns(jacobian, free);
  solveSquare(takeColumns(jacobian, dependent), slopes);
  const basis = matrix(jacobian.cols, free.length);
  free.forEach((j, k) => (basis.data[j * free.length + k] = 1));
  dependent.forEach((j, i) => addScaled(rowOf(basis, j), -1, rowOf(slopes, i)));
  return basis;
}

export function complementOf(indices: readonly number[], count: number): number[] {
  return Array.from({ length: count }, (_, j) => j).filter((j) => !indices.includes(j));
}

/** Moves the `dependent` parameters until the restrictions hold, by damped Newton steps; undefined where they cannot. */
export function satisfy(
  restrictions: Functions,
  from: Float64Array,
  dependent: number[],
): { theta: Float64Array; jacobian: Matrix } | undefined {
  let theta = from;
  let at = restrictions(from);
  for (let iteration = 0; iteration < 60; iteration++) {
    const { values, jacobian } = at;
    // Each restriction is judged against the change that rounding the parameters would make in it.
    const sizes = values.map(
      (value, i) => Math.abs(value) + dot(rowOf(jacobian, i).map(Math.abs), theta.map(Math.abs)) || 1,
    );
    const misfit = (of: Float64Array): number => Math.hypot(...of.map((value, i) => value / sizes[i]));
    if (misfit(values) <= 1e-15) return { theta, jacobian };
    const step = values.slice();
    if (!Number.isFinite(solveSquare(takeColumns(jacobian, dependent), matrix(step.length, 1, step)))) return undefined;
    for (let length = 1; ; length /= 2) {
      const trial = theta.slice();
      dependent.forEach((j, i) => (trial[j] -= length * step[i]));
      const there = restrictions(trial);
      if (misfit(there.values) < misfit(values)) {
        theta = trial;
        at = there;
        break;
      }
      if (misfit(values) <= 1e-11) return { theta, jacobian };
      if (length < 1e-6) return undefined;
    }
  }
  return undefined;
}
