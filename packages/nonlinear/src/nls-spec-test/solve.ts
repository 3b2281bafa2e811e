import {
  columnOf,
  crossProduct,
  dot,
  fromColumns,
  leastSquares,
  multiplyVector,
  sum,
  symmetricEigen,
  type Matrix,
} from "@estimand/core-linalg";
import { fPower } from "../engine/inference/power";
import { blockOf, collect, takeEach, type Residuals } from "../engine/model/residuals";
import { solveSquares, type Solution, type SquaresProblem } from "../engine/solve/solve";
import type { SpecData } from "./read";

/** The leading left singular vectors of the columns, uncentred; fewer than `count` where the columns span less. */
export function leadingComponents(candidates: Matrix, count: number): Float64Array[] {
  const { values, vectors } = symmetricEigen(crossProduct(candidates));
  return [...values.keys()]
    .filter((k) => k < count && values[k] > 1e-13 * values[0])
    .map((k) => {
      const direction = columnOf(vectors, k);
      const sign = Math.sign(sum(direction)) || 1;
      return multiplyVector(candidates, direction).map((value) => (sign * value) / Math.sqrt(values[k]));
    });
}

/** The model with each regressor added, times a further parameter. */
function withRegressors(residuals: Residuals, regressors: Float64Array[]): Residuals {
  const p = residuals.parameters;
  const [extra] = blockOf(1, regressors.length, residuals.n);
  const added = regressors.map((_, k) => p + k);
  return {
    ...residuals,
    parameters: p + regressors.length,
    linear: [...residuals.linear, ...added],
    uses: [[...residuals.uses[0], ...added]],
    stream: (theta, visit) =>
      residuals.stream(theta, ([columns], from, count) => {
        regressors.forEach((values, k) => {
          for (let i = 0; i < count; i++) columns[p][i] += theta[p + k] * (extra[k][i] = values[from + i]);
        });
        visit([[...columns.slice(0, p), ...extra, columns[p]]], from, count);
      }),
    rows: (indices) => withRegressors(residuals.rows(indices), takeEach(regressors, indices)),
    secondOrder: () => undefined,
  };
}

export interface SpecSolution {
  plain: Solution;
  /** The problem with the components, and its fit. */
  widened: SquaresProblem;
  augmented: Solution;
  df: number;
  variance: number;
}

export function solveSpecTest({ problem, start, components, larger }: SpecData): SpecSolution {
  const plain = solveSquares(problem, start);
  const { names, bounds } = larger;
  const residuals = withRegressors(problem.residuals, components);
  const widened = { residuals, names, options: { ...problem.options, ...bounds } };
  const values = larger.start.map((value, j) => (Number.isNaN(value) ? (plain.x[j] ?? 0) : value));
  const augmented = solveSquares(widened, { ...start, values });
  const df = residuals.n - names.length;
  return { plain, widened, augmented, df, variance: augmented.at.value / df };
}

export type Alternative = { form: string; captured: number; power?: number };

/** Of what the model cannot already fit of each form, the share that the components capture. */
export function alternativesOf(
  data: SpecData,
  { plain, df, variance }: SpecSolution,
  level: number,
  effect?: number,
): Alternative[] {
  const { problem, components } = data;
  const slopes = collect(problem.residuals, plain.x)[0].slice(0, -1);
  const designs = [fromColumns(slopes), fromColumns([...slopes, ...components])];
  return data.forms.map(({ label, values }) => {
    const [whole, missed] = designs.map((x) => leastSquares(x, values).residualSumOfSquares);
    const row = { form: label, captured: whole > 1e-20 * dot(values, values) ? 1 - missed / whole : NaN };
    if (effect === undefined) return row;
    const scale = effect ** 2 / variance;
    return { ...row, power: fPower(components.length, df, level, scale * Math.max(0, whole - missed), scale * missed) };
  });
}
