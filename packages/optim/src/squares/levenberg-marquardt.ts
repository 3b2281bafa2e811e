import { dot, rowOf } from "@estimand/core-linalg";
import {
  columnLengths,
  gaussNewtonStep,
  halfGradient,
  type GaussNewtonStep,
  type Linearisation,
  type SquaresObjective,
} from "./linearisation";
import { newtonStep, scaledLength, trustRegionStep } from "./steps";

export interface SquaresOptions {
  lower?: ArrayLike<number>;
  upper?: ArrayLike<number>;
  maxIterations?: number;
  /** The bound on the relative offset: the share of the residuals' length that lies in the tangent plane. */
  tolerance?: number;
  /** `gauss-newton` and `newton` try a line search along their own step first, and fall back on the trust region. */
  method?: "levenberg-marquardt" | "gauss-newton" | "newton";
  /** The length of the response, which sets the rounding error of the residuals. */
  magnitude?: number;
}

export interface SquaresFit {
  x: Float64Array;
  at: Linearisation;
  /** The offset is within the tolerance, or as near it as rounding allows. A small step alone never counts. */
  converged: boolean;
  iterations: number;
  relativeOffset: number;
  /** Parameters whose columns depend on earlier ones here: the optimum is then not a single point. */
  dependent: number[];
  /** The value at the start and after each iteration. */
  trace: number[];
}

interface Point extends GaussNewtonStep {
  x: Float64Array;
  at: Linearisation;
  /** The parameters that no bound holds. */
  free: number[];
}

/** Hartley's step lengths, as Gallant (1987) has them. */
const STEP_LENGTHS = [1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.25, 0.125, 0.0625, 0.03125];
/** The relative offset that still counts where no step can improve on it. */
const STALLED_TOLERANCE = 1e-6;

function promisedFall({ factor, projected }: Linearisation, step: Float64Array): number {
  let fall = 0;
  for (let i = 0; i < factor.rows; i++) {
    const change = dot(rowOf(factor, i), step);
    fall -= change * (2 * projected[i] + change);
  }
  return fall;
}

/**
 * Trust-region Levenberg-Marquardt (Moré 1978) with bounds, which turns to Newton's step where large residuals slow it.
 * A trial point at which the objective is undefined is a rejected step. Returns undefined where the start is such a point.
 *
 * @example
 * minimiseSquares(([a, b]) => lineariseResiduals([slopeInA(a, b), slopeInB(a, b)], residuals(a, b)), [1, 0]);
 */
export function minimiseSquares(
  objective: SquaresObjective,
  start: ArrayLike<number>,
  options: SquaresOptions = {},
): SquaresFit | undefined {
  const { lower, upper, maxIterations = 500, tolerance = 1e-9, method, magnitude = 0 } = options;
  const clamp = (value: number, j: number): number =>
    Math.min(upper?.[j] ?? Infinity, Math.max(lower?.[j] ?? -Infinity, value));
  const pointAt = (x: Float64Array, at: Linearisation): Point => {
    const gradient = halfGradient(at);
    const free = [...x.keys()].filter((j) => x[j] !== (gradient[j] > 0 ? lower : upper)?.[j]);
    return { x, at, free, ...gaussNewtonStep(at, free) };
  };
  const first = Float64Array.from(start, clamp);
  const atFirst = objective(first);
  if (!atFirst) return undefined;

  let point = pointAt(first, atFirst);
  const scales = columnLengths(atFirst.factor).map((length) => length || 1);
  let radius = scaledLength(first, scales) || Math.sqrt(atFirst.scale ?? atFirst.value);
  const trace = [atFirst.value];
  for (let slowSteps = 0; ;) {
    const { x, at, offset } = point;
    const lengths = columnLengths(at.factor);
    lengths.forEach((length, j) => (scales[j] = Math.max(scales[j], length)));
    const size = Math.sqrt(at.scale ?? at.value);
    const rounding = Number.EPSILON * (magnitude + scaledLength(x, lengths));
    const slack = 1e-14 * (size * size + Math.abs(at.value)) + 10 * rounding * size;
    const finish = (converged: boolean): SquaresFit => {
      const dependent = point.free.filter((j) => !point.kept.includes(j));
      return {
        x,
        at,
        converged,
        iterations: trace.length - 1,
        relativeOffset: offset && offset / size,
        dependent,
        trace,
      };
    };
    if (offset <= tolerance * size || (size <= 10 * rounding && offset <= rounding)) return finish(true);
    if (trace.length > maxIterations) return finish(false);

    const attempt = (step: Float64Array, length: number = 1): { next?: Point; gain: number } => {
      const trial = x.map((value, j) => clamp(value + length * step[j], j));
      const there = objective(trial);
      if (!there) return { gain: -1 };
      const promised = promisedFall(
        at,
        trial.map((value, j) => value - x[j]),
      );
      const fall = at.value - there.value;
      if (offset * offset > slack || Math.abs(fall) > slack) {
        const gain = promised > 0 ? fall / promised : Math.sign(fall);
        return { gain, next: gain > 1e-4 ? pointAt(trial, there) : undefined };
      }
      // So near the optimum the value shows only rounding, but the offset still tells better from worse.
      const next = pointAt(trial, there);
      return next.offset < 0.95 * offset ? { gain: 1, next } : { gain: -1 };
    };
    const searchLine = (step: Float64Array | undefined, stepLengths: number[]): Point | undefined => {
      for (const length of step ? stepLengths : []) {
        const { next } = attempt(step as Float64Array, length);
        if (next) return next;
      }
      return undefined;
    };
    const tryNewton = (): Point | undefined => searchLine(newtonStep(objective, x, at, point), [1, 0.5, 0.1, 0.01]);

    let next = method === "gauss-newton" ? searchLine(point.step, STEP_LENGTHS) : undefined;
    if (method === "newton" || (!next && slowSteps >= 3)) {
      next = tryNewton();
      if (!next || next.offset > 0.5 * offset) slowSteps = -5;
    }
    for (let rejections = 0; !next && rejections < (offset * offset > slack ? 60 : 3); rejections++) {
      const isInside = scaledLength(point.step, scales) <= 1.1 * radius;
      const step = isInside ? point.step : trustRegionStep(at, point.free, scales, radius);
      const length = scaledLength(step, scales);
      if (!(length > 0) || x.every((value, j) => value + step[j] === value)) break;
      const outcome = attempt(step);
      if (outcome.gain < 0.25) radius = (outcome.gain > 0 ? 0.5 : 0.25) * Math.min(radius, length);
      else if (outcome.gain > 0.75) radius = Math.max(radius, 2 * length);
      next = outcome.next;
    }
    next ??= method === "newton" ? undefined : tryNewton();
    if (!next)
      return finish(offset <= STALLED_TOLERANCE * size || (size <= 1e9 * rounding && offset <= 100 * rounding));
    if (offset < 0.1 * size && next.offset > 0.5 * offset) slowSteps++;
    point = next;
    trace.push(point.at.value);
  }
}
