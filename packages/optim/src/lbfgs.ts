import { addScaled, dot } from "@estimand/core-linalg";

/** Returns the value at x and writes the gradient. Outside its domain the value is not finite. */
export type Differentiable = (x: Float64Array, gradient: Float64Array) => number;

export interface LbfgsOptions {
  lower?: ArrayLike<number>;
  upper?: ArrayLike<number>;
  /** The largest projected gradient to accept, relative to max(1, |value|). It presumes parameters of about unit scale. */
  tolerance?: number;
  maxIterations?: number;
}

export interface LbfgsFit {
  x: Float64Array;
  value: number;
  gradient: Float64Array;
  converged: boolean;
  iterations: number;
}

interface Point {
  x: Float64Array;
  value: number;
  gradient: Float64Array;
}

interface Pair {
  step: Float64Array;
  change: Float64Array;
}

const MEMORY = 12;
/** Rounding in the value can end the search early; within this factor of the tolerance that is still convergence. */
const STALL_ALLOWANCE = 1e3;

/** Limited-memory BFGS, projected on a box, with a weak Wolfe line search. */
export function minimiseLbfgs(
  f: Differentiable,
  start: ArrayLike<number>,
  { lower, upper, tolerance = 1e-9, maxIterations = 1000 }: LbfgsOptions = {},
): LbfgsFit {
  const clamp = (value: number, j: number): number =>
    Math.min(upper?.[j] ?? Infinity, Math.max(lower?.[j] ?? -Infinity, value));
  const probe = (x: Float64Array): Point => {
    const gradient = new Float64Array(x.length);
    return { x, value: f(x, gradient), gradient };
  };
  let point = probe(new Float64Array(start).map(clamp));
  let pairs: Pair[] = [];
  for (let iterations = 0; ; iterations++) {
    const { x, value, gradient } = point;
    const isFree = x.map((at, j) =>
      Number(!(at === lower?.[j] && gradient[j] > 0) && !(at === upper?.[j] && gradient[j] < 0)),
    );
    const projected = gradient.map((slope, j) => slope * isFree[j]);
    const size = projected.reduce((most, slope) => Math.max(most, Math.abs(slope)), 0) / Math.max(1, Math.abs(value));
    if (!Number.isFinite(value + size)) return { ...point, converged: false, iterations };
    if (size <= tolerance || iterations >= maxIterations) return { ...point, converged: size <= tolerance, iterations };

    const direction = descentDirection(projected, pairs, isFree);
    const next = searchLine(point, (length) => probe(x.map((at, j) => clamp(at + length * direction[j], j))));
    if (!next && pairs.length === 0) return { ...point, converged: size <= STALL_ALLOWANCE * tolerance, iterations };
    pairs = next
      ? [
          ...pairs.slice(1 - MEMORY),
          { step: addScaled(next.x.slice(), -1, x), change: addScaled(next.gradient.slice(), -1, gradient) },
        ]
      : [];
    point = next ?? point;
  }
}

/** The two-loop recursion, on the free parameters and the pairs that show positive curvature among them. */
function descentDirection(gradient: Float64Array, all: Pair[], isFree: Float64Array): Float64Array {
  const masked = (values: Float64Array): Float64Array =>
    isFree.includes(0) ? values.map((value, j) => value * isFree[j]) : values;
  const pairs = all
    .map(({ step, change }) => ({ step: masked(step), change: masked(change), curvature: dot(masked(step), change) }))
    .filter(({ step, change, curvature }) => curvature > 1e-12 * Math.sqrt(dot(step, step) * dot(change, change)));
  const direction = gradient.map((slope) => -slope);
  const shares = pairs.map(() => 0);
  for (let k = pairs.length - 1; k >= 0; k--) {
    shares[k] = dot(pairs[k].step, direction) / pairs[k].curvature;
    addScaled(direction, -shares[k], pairs[k].change);
  }
  const last = pairs.at(-1);
  const scale = last
    ? last.curvature / dot(last.change, last.change)
    : 1 / Math.max(1, Math.sqrt(dot(gradient, gradient)));
  for (let j = 0; j < direction.length; j++) direction[j] *= scale;
  pairs.forEach(({ step, change, curvature }, k) =>
    addScaled(direction, shares[k] - dot(change, direction) / curvature, step),
  );
  return direction;
}

function searchLine(from: Point, at: (length: number) => Point): Point | undefined {
  let best: Point | undefined;
  for (let tries = 0, short = 0, long = Infinity, length = 1; tries < 40; tries++) {
    const trial = at(length);
    const step = addScaled(trial.x.slice(), -1, from.x);
    const fall = dot(from.gradient, step);
    if (!(Number.isFinite(trial.value) && fall < 0 && trial.value < from.value + 1e-4 * fall)) long = length;
    else if (dot(trial.gradient, step) >= 0.9 * fall || trial.value === best?.value) return trial;
    else [best, short] = [trial, length];
    length = long < Infinity ? (short + long) / 2 : 3 * length;
  }
  return best;
}
