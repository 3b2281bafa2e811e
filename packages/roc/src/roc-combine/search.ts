// Searches over directions, for objectives that ignore a direction's length.
import { addScaled, dot } from "@estimand/core-linalg";
import { minimiseLbfgs, type Differentiable } from "@estimand/optim";
import type { Random } from "@estimand/probability";
import { unitVector } from "./groups";

export interface Found {
  direction: Float64Array;
  value: number;
  converged: boolean;
  iterations: number;
}

/** The best of the local maxima that the starts lead to. */
export function climb(objective: Differentiable, starts: Float64Array[], tolerance: number): Found {
  const loss: Differentiable = (x, gradient) => {
    // A mild pull towards unit length removes the flat direction, and moves no maximum.
    const excess = dot(x, x) - 1;
    if (!(excess > -1 && excess < Infinity)) return Infinity;
    const value = objective(x, gradient);
    for (let k = 0; k < x.length; k++) gradient[k] = 0.1 * excess * x[k] - gradient[k];
    return 0.025 * excess * excess - value;
  };
  const fits = starts.map((start) => minimiseLbfgs(loss, unitVector(start), { tolerance, maxIterations: 500 }));
  const { x, value, converged, iterations } = fits.reduce((best, fit) => (fit.value < best.value - 1e-9 ? fit : best));
  return { direction: unitVector(x), value: -value, converged, iterations };
}

/** Step lengths that the random search cycles through, from a leap to a nudge. */
const STEPS = [1, 0.4, 0.2, 0.1, 0.05, 0.02, 0.005];

/** A random search for a step function's maximum. It spends its trials and certifies nothing. */
export function searchAtRandom(
  objective: (direction: Float64Array) => number,
  starts: Float64Array[],
  trials: number,
  random: Random,
): Found {
  let direction = starts[0];
  let value = -Infinity;
  const consider = (candidate: Float64Array): void => {
    const reached = objective(candidate);
    if (reached > value) [direction, value] = [candidate, reached];
  };
  starts.map(unitVector).forEach(consider);
  for (let trial = 0; trial < trials; trial++) {
    const step = STEPS[trial % STEPS.length] / Math.sqrt(direction.length);
    const noise = random.fillNormal(new Float64Array(direction.length));
    consider(unitVector(addScaled(direction.slice(), step, noise)));
  }
  return { direction, value, converged: true, iterations: 0 };
}
