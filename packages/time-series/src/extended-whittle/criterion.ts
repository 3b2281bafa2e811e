import {
  addScaled,
  cholesky,
  columnOf,
  crossProduct,
  dot,
  fromColumns,
  matrix,
  type Matrix,
} from "@estimand/core-linalg";
import {
  gaussNewtonStep,
  lineariseResiduals,
  minimiseScalar,
  minimiseSquares,
  type Linearisation,
} from "@estimand/optim";
import type { BoundMean } from "./means";
import { circularFilter, fromPartials, rotated, slopesInPartials } from "./moving-average";

export const PARTIAL_BOUND = 0.999;
const PARTIAL_GRID = [-0.97, -0.85, -0.65, -0.35, 0, 0.35, 0.65, 0.85, 0.97];
/** A column with less of its squared length left than this is past what normal equations can resolve. */
const GRAM_PIVOT = 1e-8;
const TOLERANCE = 1e-7;

interface Problem {
  target: Float64Array;
  mean: BoundMean;
  lower?: number[];
  upper?: number[];
}

export interface WhittleFit {
  parameters: number[];
  partials: number[];
  /** Whittle's Q, which estimates σ². */
  criterion: number;
  converged: boolean;
  iterations: number;
}

function soundFactor(gram: Matrix): Float64Array | undefined {
  const lower = cholesky(gram)?.data;
  for (let at = 0; lower && at < lower.length; at += gram.cols + 1)
    if (!(lower[at] ** 2 > GRAM_PIVOT * gram.data[at])) return undefined;
  return lower;
}

/** Of a Jacobian followed by residuals: by the SIMD cross product where that is accurate, and by QR elsewhere. */
export function linearise(columns: Matrix): Linearisation | undefined {
  const size = columns.cols;
  const gram = crossProduct(columns);
  const lower = soundFactor(gram);
  if (!lower) {
    const split = Array.from({ length: size }, (_, j) => columnOf(columns, j));
    return lineariseResiduals(split.slice(0, -1), split[size - 1]);
  }
  const p = size - 1;
  const factor = matrix(p, p);
  for (let i = 0; i < p; i++) for (let j = i; j < p; j++) factor.data[i * p + j] = lower[j * size + i];
  return { value: gram.data[size * size - 1], factor, projected: lower.slice(p * size, p * size + p) };
}

interface Profile {
  criterion(partials: number[]): number;
  parameters(partials: number[]): number[];
}

/** Q and the mean's parameters after a Gauss-Newton step in them at a fixed θ. Exact for a linear mean. */
export function profileOf({ target, mean }: Problem, start: readonly number[]): Profile {
  const n = target.length;
  const { value, slopes } = mean(start);
  const columns = fromColumns([...slopes, addScaled(value, -1, target)], n);
  const work = matrix(n, columns.cols);
  const filtered = (partials: number[]): Matrix => {
    work.data.set(columns.data);
    return circularFilter(fromPartials(partials), n)(work);
  };
  const free = [...start.keys()];
  return {
    criterion(partials) {
      const lower = soundFactor(crossProduct(filtered(partials)));
      if (lower) return lower[lower.length - 1] ** 2 / n;
      const at = linearise(work);
      return at ? (at.value - gaussNewtonStep(at, free).offset ** 2) / n : Infinity;
    },
    parameters(partials) {
      const at = linearise(filtered(partials));
      const step = at && gaussNewtonStep(at, free).step;
      return start.map((from, j) => from + (step?.[j] ?? 0));
    },
  };
}

/** Levenberg-Marquardt in the mean's parameters and the partial autocorrelations together. */
export function descend(problem: Problem, parameters: readonly number[], partials: readonly number[]): WhittleFit {
  const { target, mean } = problem;
  const n = target.length;
  const p = parameters.length;
  const objective = (x: Float64Array): Linearisation | undefined => {
    const { value, slopes } = mean(x.subarray(0, p));
    const trial = Array.from(x.subarray(p));
    const filter = circularFilter(fromPartials(trial), n);
    const excess = addScaled(value, -1, target);
    const errors = filter(matrix(n, 1, excess.slice())).data;
    const past = trial.map((_, r) => rotated(errors, r + 1));
    const inPartials = slopesInPartials(trial).map((weights) =>
      past.reduce((total, column, r) => addScaled(total, -weights[r], column), new Float64Array(n)),
    );
    return linearise(filter(fromColumns([...slopes, ...inPartials, excess], n)));
  };
  const bounds = (given: number[] | undefined, sign: number): number[] => [
    ...(given ?? parameters.map(() => sign * Infinity)),
    ...partials.map(() => sign * PARTIAL_BOUND),
  ];
  const fit = minimiseSquares(objective, [...parameters, ...partials], {
    lower: bounds(problem.lower, -1),
    upper: bounds(problem.upper, 1),
    tolerance: TOLERANCE,
    magnitude: Math.sqrt(dot(target, target)),
  });
  const x = fit ? Array.from(fit.x) : [...parameters, ...partials];
  return {
    parameters: x.slice(0, p),
    partials: x.slice(p),
    criterion: fit ? fit.at.value / n : Infinity,
    converged: fit?.converged ?? false,
    iterations: fit?.iterations ?? 0,
  };
}

export function lowest<Item extends { criterion: number }>(items: readonly Item[]): Item {
  return items.reduce((best, item) => (item.criterion < best.criterion ? item : best));
}

/**
 * Minimises Q, adding one moving-average term at a time. Q can have several minima, so each new partial
 * autocorrelation is tried on a grid and every local minimum of the grid is followed down.
 */
export function minimiseCriterion(
  problem: Problem,
  start: readonly number[],
  order: number,
  isLinear: boolean,
): WhittleFit {
  const first = isLinear ? profileOf(problem, start).parameters([]) : start;
  let best: WhittleFit =
    isLinear && order > 0
      ? { parameters: [...first], partials: [], criterion: Infinity, converged: false, iterations: 0 }
      : descend(problem, first, []);
  while (best.partials.length < order) {
    const { parameters, partials } = best;
    const profile = profileOf(problem, parameters);
    const criterionAt = (partial: number): number => profile.criterion([...partials, partial]);
    const grid = PARTIAL_GRID.map(criterionAt);
    const minima = [...grid.keys()].filter((k) => !(grid[k - 1] < grid[k]) && !(grid[k + 1] < grid[k]));
    const follow = (k: number): WhittleFit => {
      if (!isLinear) return descend(problem, parameters, [...partials, PARTIAL_GRID[k]]);
      // With one term the profile is the whole problem, and the descent has only to confirm its minimum.
      const low = PARTIAL_GRID[k - 1] ?? -PARTIAL_BOUND;
      const high = PARTIAL_GRID[k + 1] ?? PARTIAL_BOUND;
      const added = partials.length > 0 ? PARTIAL_GRID[k] : minimiseScalar(criterionAt, low, high, TOLERANCE).x;
      const nearest = [...partials, added];
      return descend(problem, profile.parameters(nearest), nearest);
    };
    best = lowest(minima.map(follow));
  }
  return best;
}
