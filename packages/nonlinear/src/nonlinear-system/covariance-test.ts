import {
  cholesky,
  choleskyLogDeterminant,
  dot,
  fromRows,
  identity,
  matrix,
  rowOf,
  solveLower,
  toRows,
  type Matrix,
} from "@estimand/core-linalg";
import { lineariseResiduals, type SquaresObjective } from "@estimand/optim";
import { expectedInverse, type Estimation } from "../inference/estimation";
import { rowScores } from "../inference/sandwich";
import { residualColumns, squaresObjective } from "../model/residuals";
import { refit } from "../solve/solve";
import type { Functions } from "../solve/restrictions";
import { covarianceOf, decorrelated, errorCovariance } from "./covariance";
import type { System } from "./instrumental";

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
      const [i, k] = [Math.floor(cell / size), cell % size];
      return columns[a][i] * columns[b][k] + (a === b ? 0 : columns[b][i] * columns[a][k]);
    }),
  );
}

/** The normal likelihood of a multivariate regression in its parameters followed by the distinct entries of Σ. */
export function jointEstimation(system: System, theta: Float64Array): Estimation {
  const { residuals, variance, options } = system;
  const { n, equations: size, parameters: p } = residuals;
  const pairs = pairsOf(size);
  const padded = (values: ArrayLike<number>, before: number, after: number, fill: number = 0): number[] => [
    ...Array(before).fill(fill),
    ...Array.from(values),
    ...Array(after).fill(fill),
  ];
  const factorAt = (x: Float64Array): Matrix | undefined => {
    const sigma = matrix(size, size);
    pairs.forEach(([a, b], k) => (sigma.data[b * size + a] = x[p + k]));
    return cholesky(sigma);
  };
  const objective: SquaresObjective = (x) => {
    const lower = factorAt(x);
    if (!lower) return undefined;
    const whitened = decorrelated(residuals, lower);
    const means = squaresObjective(whitened)(x);
    // Fisher scoring in Σ is least squares on the whitened gap between it and the residuals' covariance.
    const root = Math.sqrt(n / 2);
    const gap = covarianceOf(residualColumns(whitened, x)).data.map(
      (value, cell) => root * (Number(cell % (size + 1) === 0) - value),
    );
    const spreads = lineariseResiduals(
      whitenedSlopes(lower).map((slope) => slope.map((value) => root * value)),
      gap,
    );
    if (!means || !spreads) return undefined;
    const factor = fromRows([
      ...toRows(means.factor).map((row) => padded(row, 0, pairs.length)),
      ...toRows(spreads.factor).map((row) => padded(row, p, 0)),
    ]);
    return {
      value: n * choleskyLogDeterminant(lower) + means.value,
      scale: n * size,
      factor,
      projected: Float64Array.of(...means.projected, ...spreads.projected),
    };
  };
  const scoresAt = (x: Float64Array): Matrix => {
    const lower = factorAt(x) as Matrix;
    const whitened = decorrelated(residuals, lower);
    const [errors, slopes] = [residualColumns(whitened, x), whitenedSlopes(lower)];
    return fromRows(
      toRows(rowScores(whitened, x)).map((row, t) => {
        const gap = slopes[0].map(
          (_, cell) => Number(cell % (size + 1) === 0) - errors[Math.floor(cell / size)][t] * errors[cell % size][t],
        );
        return [...row, ...slopes.map((slope) => dot(slope, gap) / 2)];
      }),
    );
  };
  const own = system.constraints;
  const constraints: Functions | undefined =
    own &&
    ((x) => {
      const { values, jacobian } = own(x.subarray(0, p));
      return { values, jacobian: fromRows(toRows(jacobian).map((row) => padded(row, 0, pairs.length))) };
    });
  const problem = {
    objective,
    constraints,
    names: [...system.names, ...covarianceNames(size)],
    options: {
      ...options,
      lower: options.lower && padded(options.lower, 0, pairs.length, -Infinity),
      upper: options.upper && padded(options.upper, 0, pairs.length, Infinity),
    },
  };
  const sigma = errorCovariance(residuals, theta);
  const local: Estimation["local"] = (x, at) => {
    const inverse = expectedInverse(x, at, constraints);
    return inverse && { inverse, covariance: variance.isSandwich ? variance.sandwich(scoresAt(x), inverse) : inverse };
  };
  const fit = refit(problem, Float64Array.of(...theta, ...pairs.map(([a, b]) => sigma.data[a * size + b])));
  return { ...problem, fit, local, dispersion: variance.isSandwich ? NaN : 1, df: Infinity };
}
