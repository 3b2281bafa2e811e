import { addScaled, dot, matrix, multiply, multiplyVector, rowOf, take } from "@estimand/core-linalg";
import {
  columnLengths,
  minimiseSquares,
  type Linearisation,
  type SquaresFit,
  type SquaresObjective,
  type SquaresOptions,
} from "@estimand/optim";
import { choosePivots, complementOf, satisfy, tangentBasis, type Functions } from "./restrictions";

function isWithin(theta: Float64Array, { lower, upper }: SquaresOptions): boolean {
  return theta.every((value, j) => value >= (lower?.[j] ?? -Infinity) && value <= (upper?.[j] ?? Infinity));
}

export function boundsOf({ lower, upper }: SquaresOptions, parameters: number[]): SquaresOptions {
  return { lower: lower && take(lower, parameters), upper: upper && take(upper, parameters) };
}

/** How far each parameter moves for one unit of the objective's root. */
export function parameterUnits(at: Linearisation): Float64Array {
  return columnLengths(at.factor).map((length) => (length > 0 ? 1 / length : 1));
}

/** Solves the restrictions for as many parameters, and minimises over the rest. */
function byElimination(
  objective: SquaresObjective,
  restrictions: Functions,
  start: Float64Array,
  options: SquaresOptions,
  units: Float64Array,
): SquaresFit | undefined {
  const { lower, upper } = options;
  const isBounded = (j: number): boolean => Number.isFinite(lower?.[j]) || Number.isFinite(upper?.[j]);
  const weights = units.map((unit, j) => (isBounded(j) ? 1e-4 * unit : unit));
  const dependent = choosePivots(restrictions(start).jacobian, weights);
  if (dependent.includes(-1)) return undefined;
  const free = complementOf(dependent, start.length);
  const visited = new WeakMap<Linearisation, { x: Float64Array; at: Linearisation }>();
  let anchor = { theta: start, value: Infinity, basis: matrix(start.length, free.length) };
  const reduced: SquaresObjective = (x) => {
    const move = x.map((value, k) => value - anchor.theta[free[k]]);
    const guess = addScaled(multiplyVector(anchor.basis, move), 1, anchor.theta);
    free.forEach((j, k) => (guess[j] = x[k]));
    const found = satisfy(restrictions, guess, dependent);
    const at = found && isWithin(found.theta, options) ? objective(found.theta) : undefined;
    if (!found || !at) return undefined;
    const basis = tangentBasis(found.jacobian, dependent);
    if (at.value < anchor.value) anchor = { theta: found.theta, value: at.value, basis };
    const along = { ...at, factor: multiply(at.factor, basis) };
    visited.set(along, { x: found.theta, at });
    return along;
  };
  const fit = minimiseSquares(reduced, take(start, free), { ...options, ...boundsOf(options, free) });
  return fit && { ...fit, ...visited.get(fit.at), dependent: fit.dependent.map((k) => free[k]) };
}

/** Approaches the restrictions through ever heavier penalties, which needs no point that satisfies them. */
function byPenalty(
  objective: SquaresObjective,
  restrictions: Functions,
  start: Float64Array,
  options: SquaresOptions,
  units: Float64Array,
): Float64Array {
  const { jacobian: first } = restrictions(start);
  const scales = Array.from(
    { length: first.rows },
    (_, i) => Math.hypot(...rowOf(first, i).map((value, j) => value * units[j])) || 1,
  );
  let theta = start;
  for (const weight of [0.1, 1, 10, 300]) {
    const penalised: SquaresObjective = (x) => {
      const at = objective(x);
      const { values, jacobian } = restrictions(x);
      const misfits = values.map((value, i) => (weight * value) / scales[i]);
      const slopes = jacobian.data.map((value, k) => (weight * value) / scales[Math.floor(k / x.length)]);
      const penalty = dot(misfits, misfits);
      if (!at || !Number.isFinite(penalty + dot(slopes, slopes))) return undefined;
      const data = new Float64Array([...at.factor.data, ...slopes]);
      const factor = matrix(data.length / x.length, x.length, data);
      return {
        value: at.value + penalty,
        scale: (at.scale ?? at.value) + penalty,
        factor,
        projected: Float64Array.of(...at.projected, ...misfits),
      };
    };
    theta = minimiseSquares(penalised, theta, { ...options, tolerance: 1e-4, maxIterations: 50 })?.x ?? theta;
  }
  return theta;
}

export interface RestrictedOptions extends SquaresOptions {
  /** From `parameterUnits`, where the caller has them. */
  units?: Float64Array;
  /** The start is near the answer, so a first fit that converges is taken. */
  warm?: boolean;
}

/** Minimises subject to restrictions, if any; undefined where no point was found that satisfies them. */
export function minimiseRestricted(
  objective: SquaresObjective,
  restrictions: Functions | undefined,
  start: Float64Array,
  options: RestrictedOptions,
): SquaresFit | undefined {
  if (!restrictions) return minimiseSquares(objective, start, options);
  const first = options.units ? undefined : objective(start);
  const units = options.units ?? (first ? parameterUnits(first) : start.map(() => 1));
  const direct = byElimination(objective, restrictions, start, options, units);
  if (direct?.converged && options.warm) return direct;
  const approached = byPenalty(objective, restrictions, start, options, units);
  return betterFit(direct, byElimination(objective, restrictions, approached, options, units));
}

export function isSound(fit: SquaresFit | undefined): boolean {
  return fit !== undefined && fit.converged && fit.dependent.length === 0;
}

/** The lower fit; between equals a sound one, and then the first. */
export function betterFit(first: SquaresFit | undefined, second: SquaresFit | undefined): SquaresFit | undefined {
  if (!first || !second) return first ?? second;
  const isTie = Math.abs(first.at.value - second.at.value) <= 1e-8 * (first.at.scale ?? first.at.value);
  return (isTie ? !isSound(first) && isSound(second) : second.at.value < first.at.value) ? second : first;
}
