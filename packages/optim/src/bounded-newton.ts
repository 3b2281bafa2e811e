import { dot, indicesWhere, rowOf, submatrix, take } from "@estimand/core-linalg";
import { dampedNewtonStep, roundingSlack, type Quadratic } from "./newton";

type Derivatives = Omit<Quadratic, "value">;
type IsBounded = (j: number) => boolean;

/** A concave function at one point. Derivatives are asked only of the point evaluated last. */
export interface BoundedPoint {
  parameters: Float64Array;
  objective: number;
  derivatives(): Derivatives;
}

export interface BoundedOptions {
  /** Which parameters must not go below 0. */
  isBounded: IsBounded;
  /**
   * `active-set` solves the bounded quadratic model in each iteration, which pays with many bounds. `projected` holds
   * the parameters that are on a bound, and stops a step at the first bound that it meets.
   */
  method: "active-set" | "projected";
  /** The bound on the gain that the quadratic model promises. */
  tolerance: number;
  maxIterations: number;
}

export interface BoundedFit<Point> extends Derivatives {
  at: Point;
  /** The step that would come next, and its gain. */
  step: Float64Array;
  gain: number;
  converged: boolean;
  iterations: number;
}

const MOST_HALVINGS = 50;

/** Newton's method with step halving, from a feasible point, with some parameters kept from going negative. */
export function maximiseBounded<Point extends BoundedPoint>(
  evaluate: (parameters: Float64Array) => Point,
  first: Point,
  { isBounded, method, tolerance, maxIterations }: BoundedOptions,
): BoundedFit<Point> {
  const isProjected = method === "projected";
  let at = first;
  for (let iterations = 0; ; iterations++) {
    const { parameters, objective } = at;
    const { gradient, information } = at.derivatives();
    const step = (isProjected ? projectedStep : activeSetStep)({ gradient, information }, parameters, isBounded);
    const gain = dot(step, gradient);
    const fit = { at, gradient, information, step, gain, converged: gain < tolerance, iterations };
    if (!(gain >= tolerance) || iterations === maxIterations) return fit;

    const roomOf = (j: number): number =>
      isProjected && isBounded(j) && step[j] < 0 ? -parameters[j] / step[j] : Infinity;
    let length = 1;
    for (let j = 0; j < step.length; j++) length = Math.min(length, roomOf(j));
    for (let halvings = 0; ; halvings++) {
      if (halvings === MOST_HALVINGS) return fit;
      const trial = parameters.slice();
      for (let j = 0; j < trial.length; j++) {
        trial[j] += length * step[j];
        if (isBounded(j) && (trial[j] < 0 || length >= roomOf(j))) trial[j] = 0;
      }
      at = evaluate(trial);
      const floor = isProjected ? objective : objective + 1e-4 * length * gain - roundingSlack(objective);
      if (at.objective >= floor) break;
      length /= 2;
    }
  }
}

/** Newton's step, holding at 0 each parameter that is there and would go below. */
function projectedStep({ gradient, information }: Derivatives, x: Float64Array, isBounded: IsBounded): Float64Array {
  const isLoose = (j: number): boolean => x[j] > 0 || !isBounded(j);
  let free = [...x.keys()].filter((j) => isLoose(j) || gradient[j] > 0);
  for (;;) {
    const step = new Float64Array(x.length);
    const moves = dampedNewtonStep(submatrix(information, free), take(gradient, free))?.step;
    moves?.forEach((move, k) => (step[free[k]] = move));
    const movable = free.filter((j) => isLoose(j) || step[j] >= 0);
    if (movable.length === free.length) return step;
    free = movable;
  }
}

/** The best feasible step on the quadratic model. */
function activeSetStep({ gradient, information }: Derivatives, x: Float64Array, isBounded: IsBounded): Float64Array {
  const held = Uint8Array.from(x, (value, j) => Number(isBounded(j) && value === 0));
  const step = new Float64Array(x.length);
  const pull = (j: number): number => gradient[j] - dot(rowOf(information, j), step);
  const mostRounds = 4 * (indicesWhere(x.length, isBounded).length + 1);
  for (let round = 0; round < mostRounds; round++) {
    const free = indicesWhere(step.length, (j) => !held[j]);
    const move = dampedNewtonStep(submatrix(information, free), Float64Array.from(free, pull))?.step;
    if (!move) return step.fill(NaN);
    let length = 1;
    let blocking = -1;
    free.forEach((j, k) => {
      const room = (x[j] + step[j]) / -move[k];
      if (!(isBounded(j) && move[k] < 0 && room < length)) return;
      length = room;
      blocking = j;
    });
    free.forEach((j, k) => (step[j] += length * move[k]));
    if (blocking >= 0) {
      held[blocking] = 1;
      step[blocking] = -x[blocking];
      continue;
    }
    const released = indicesWhere(x.length, (j) => held[j] === 1 && pull(j) > 1e-9);
    if (released.length === 0) break;
    held[released.reduce((best, j) => (pull(j) > pull(best) ? j : best))] = 0;
  }
  return step;
}
