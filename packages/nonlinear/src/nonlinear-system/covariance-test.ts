import {
  cholesky,
  choleskyLogDeterminant,
  dot,
  fromRows,
  identity,
  matrix,
  rowOf,
  solveLower,
  toArray,
  toRows,
  zeroArray,
  type Matrix,
} from "@estimand/core-linalg";
import { lineariseResiduals, type SquaresObjective } from "@estimand/optim";
import { likelihoodEstimation, type Estimation } from "../engine/inference/estimation";
import { rowScores } from "../engine/inference/sandwich";
import { residualColumns, squaresObjective, type Residuals } from "../engine/model/residuals";
import type { Functions } from "../engine/solve/restrictions";
import { decorrelated, errorCovariance } from "../engine/systems/covariance";
import type { System } from "../engine/systems/instrumental";

const pairsOf = (size: number): [number, number][] =>
  Array.from({ length: size }, (_, b) => Array.from({ length: b + 1 }, (__, a): [number, number] => [a, b])).flat();
const nameOf = ([a, b]: [number, number]): string => `sigma.${a + 1}.${b + 1}`;

/** `sigma.1.1`, `sigma.1.2`, `sigma.2.2`, ... */
export function covarianceNames(size: number): string[] {
  return pairsOf(size).map(nameOf);
}

export function structureHypothesis(structure: "diagonal" | "compound-symmetry", size: number): string {
  const equations = pairsOf(size).flatMap(([a, b]) => {
    if (structure === "diagonal") return a === b ? [] : `${nameOf([a, b])} = 0`;
    const first = nameOf([0, a === b ? 0 : 1]);
    return first === nameOf([a, b]) ? [] : `${nameOf([a, b])} = ${first}`;
  });
  return equations.join("; ");
}

/** L⁻¹ (∂Σ/∂σ) L'⁻¹ for each distinct entry σ, flattened. */
function whitenedSlopes(lower: Matrix): Float64Array[] {
  const size = lower.rows;
  const unit = identity(size);
  const columns = Array.from({ length: size }, (_, a) => solveLower(lower, rowOf(unit, a)));
  return pairsOf(size).map(([a, b]) =>
    new Float64Array(size * size).map((_, cell) => {
      const i = Math.floor(cell / size);
      const k = cell % size;
      return columns[a][i] * columns[b][k] + (a === b ? 0 : columns[b][i] * columns[a][k]);
    }),
  );
}

/** The Cholesky factor of Σ, whose distinct entries follow the parameters in `x`. */
function factorAt({ equations: size, parameters: p }: Residuals, x: Float64Array): Matrix | undefined {
  const sigma = matrix(size, size);
  pairsOf(size).forEach(([a, b], k) => (sigma.data[b * size + a] = x[p + k]));
  return cholesky(sigma);
}

/** The rows of a matrix, between columns of zeros. */
function paddedRows(a: Matrix, before: number, after: number): number[][] {
  return toRows(a).map((row) => [...zeroArray(before), ...row, ...zeroArray(after)]);
}

function jointDeviance(residuals: Residuals): SquaresObjective {
  const { n, equations: size, parameters: p } = residuals;
  const unit = identity(size).data;
  const root = Math.sqrt(n / 2);
  return (x) => {
    const lower = factorAt(residuals, x);
    if (!lower) return undefined;
    const whitened = decorrelated(residuals, lower);
    const means = squaresObjective(whitened)(x);
    // Fisher scoring in Σ is least squares on the whitened gap between it and the residuals' covariance.
    const gap = errorCovariance(whitened, x).data.map((value, cell) => root * (unit[cell] - value));
    const slopes = whitenedSlopes(lower).map((slope) => slope.map((value) => root * value));
    const spreads = lineariseResiduals(slopes, gap);
    if (!means || !spreads) return undefined;
    return {
      value: n * choleskyLogDeterminant(lower) + means.value,
      scale: n * size,
      factor: fromRows([...paddedRows(means.factor, 0, slopes.length), ...paddedRows(spreads.factor, p, 0)]),
      projected: Float64Array.of(...means.projected, ...spreads.projected),
    };
  };
}

function jointScores(residuals: Residuals, x: Float64Array): Matrix {
  const size = residuals.equations;
  const unit = identity(size).data;
  const lower = factorAt(residuals, x) as Matrix;
  const whitened = decorrelated(residuals, lower);
  const errors = residualColumns(whitened, x);
  const slopes = whitenedSlopes(lower);
  return fromRows(
    toRows(rowScores(whitened, x)).map((row, t) => {
      const gap = unit.map((value, cell) => value - errors[Math.floor(cell / size)][t] * errors[cell % size][t]);
      return [...row, ...slopes.map((slope) => dot(slope, gap) / 2)];
    }),
  );
}

/** The normal likelihood of a multivariate regression in its parameters followed by the distinct entries of Σ. */
export function jointEstimation(system: System, theta: Float64Array): Estimation {
  const { residuals, options, constraints: own } = system;
  const size = residuals.equations;
  const sigma = errorCovariance(residuals, theta);
  const entries = pairsOf(size).map(([a, b]) => sigma.data[a * size + b]);
  const widened = (bounds: ArrayLike<number> | undefined, open: number): number[] | undefined =>
    bounds && [...toArray(bounds), ...entries.map(() => open)];
  const constraints: Functions | undefined =
    own &&
    ((x) => {
      const { values, jacobian } = own(x.subarray(0, theta.length));
      return { values, jacobian: fromRows(paddedRows(jacobian, 0, entries.length)) };
    });
  const likelihood = {
    objective: jointDeviance(residuals),
    scoresAt: (x: Float64Array) => jointScores(residuals, x),
    constraints,
    names: [...system.names, ...covarianceNames(size)],
    options: { ...options, lower: widened(options.lower, -Infinity), upper: widened(options.upper, Infinity) },
  };
  return likelihoodEstimation(likelihood, Float64Array.of(...theta, ...entries), system.variance);
}
