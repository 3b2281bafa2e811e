import {
  addScaled,
  columnOf,
  indicesWhere,
  inverseOrNaN,
  matrix,
  multiplyTransposed,
  take,
  type Matrix,
} from "@estimand/core-linalg";
import { divergingParameters, roundingSlack } from "@estimand/optim";
import { conjugateGradients, newtonStep, type NewtonStep } from "./newton-step";
import { MAY_VANISH, POSITIVE, type StepDerivatives, type StepProblem } from "./problem";

export interface StepEstimate {
  /** Of the baseline's cumulative intensity, at each point of the support. */
  jumps: Float64Array;
  slopes: Float64Array;
}

export interface StepFit extends StepEstimate {
  logLik: number;
  /** The rise that one more Newton step promises. */
  gap: number;
  diverging: number[];
  converged: boolean;
  iterations: number;
}

export interface StepSettings {
  /** The bound on the squared distance to the optimum, in standard errors when the weights are counts. */
  tolerance: number;
  holdSlopes?: boolean;
}

const MAX_ITERATIONS = 200;
const MAX_HALVINGS = 40;
const MAX_SLOPE_STEP = 3;
/** The least share of itself that a step which cannot vanish keeps in one iteration. */
const LEAST_KEPT = 0.2;
/** Where the likelihood is not concave, less and less of its curvature is believed. */
const TRUSTS = [1, 0.999, 0.97, 0.8, 0.4, 0];

/** Active-set Newton. Each iteration is linear in the rows, and jumps off the support are exactly 0. */
export function maximiseSteps(
  problem: StepProblem,
  start: StepEstimate,
  { tolerance, holdSlopes }: StepSettings,
): StepFit {
  const { bounds } = problem;
  const p = holdSlopes ? 0 : problem.slopeCount;
  let steps = problem.toSteps(start.jumps);
  let slopes = start.slopes;
  let logLik = problem.value(steps, slopes);

  const search = ({ longest, decrement, ...direction }: NewtonStep, halvings: number): boolean => {
    let length = Math.min(longest, MAX_SLOPE_STEP / Math.max(0, ...direction.slopes.map(Math.abs)));
    for (; halvings >= 0; halvings--, length /= 2) {
      const trial = new Float64Array(steps.length);
      for (let k = 0; k < trial.length; k++) {
        const moved = steps[k] + length * direction.steps[k];
        if (bounds[k] === MAY_VANISH) trial[k] = moved > 1e-12 * steps[k] ? moved : 0;
        else trial[k] = bounds[k] === POSITIVE ? Math.max(moved, LEAST_KEPT * steps[k]) : moved;
      }
      const trialSlopes = p > 0 ? addScaled(slopes.slice(), length, direction.slopes) : slopes;
      const value = problem.value(trial, trialSlopes);
      if (!(Number.isFinite(value) && value >= logLik + 1e-4 * length * decrement - 10 * roundingSlack(logLik)))
        continue;
      [steps, slopes, logLik] = [trial, trialSlopes, value];
      return true;
    }
    problem.value(steps, slopes);
    return false;
  };

  let last: NewtonStep | undefined;
  let converged = false;
  let cautious = false;
  let iterations = 0;
  for (; Number.isFinite(logLik) && iterations < MAX_ITERATIONS; iterations++) {
    const at = problem.derivatives();
    const precision = Math.max(1e-8, Math.min(1e-2, last?.decrement ?? 1));
    const propose = (trust: number): NewtonStep | undefined => {
      const step = newtonStep(at, steps, bounds, p, { trust, precision, cautious });
      // Only a step that removes no jump measures the distance to the optimum.
      const isDoubtful =
        step &&
        !cautious &&
        step.decrement < tolerance &&
        steps.some((value, k) => value > 0 && step.steps[k] === -value);
      return isDoubtful ? newtonStep(at, steps, bounds, p, { trust, precision, cautious: true }) : step;
    };
    let step: NewtonStep | undefined;
    const trust = TRUSTS.find((share) => (step = propose(share)));
    if (!step) break;
    last = step;
    if (step.decrement < tolerance) {
      converged = trust === 1 || trust === TRUSTS[1];
      search(step, 0);
      break;
    }
    const rose = search(step, cautious ? MAX_HALVINGS : 8);
    if (!rose && cautious) break;
    cautious = !rose;
  }
  const diverging = last && p > 0 && last.decrement < 1e-3 ? divergingParameters({ x: slopes, step: last.slopes }) : [];
  const gap = Math.abs(last?.decrement ?? NaN) / 2;
  return { jumps: problem.toJumps(steps), slopes, logLik, gap, diverging, converged, iterations };
}

export interface ProfileInformation {
  /** The inverse curvature of the profile likelihood; NaN where it has none. */
  covariance: Matrix;
  /** Each row's weighted efficient score. */
  scores(): Matrix;
}

/** Profiles out the positive jumps exactly, by a Schur complement, with no refit and no finite difference. */
export function profileInformation(problem: StepProblem, { jumps, slopes }: StepEstimate): ProfileInformation {
  const p = slopes.length;
  problem.value(problem.toSteps(jumps), slopes);
  const at: StepDerivatives = problem.derivatives();
  const points = indicesWhere(jumps.length, (k) => jumps[k] > 0);
  const system = at.curvature(points, 1);
  const directions = matrix(jumps.length, p);
  let isSolved = true;
  for (let j = 0; j < p; j++) {
    const solution = new Float64Array(points.length);
    isSolved &&= conjugateGradients(system, take(columnOf(at.cross, j), points), solution, 1e-18);
    points.forEach((k, b) => (directions.data[k * p + j] = solution[b]));
  }
  const explained = multiplyTransposed(at.cross, directions).data;
  const information = matrix(p, p, addScaled(at.slopeInformation.data.slice(), -1, explained));
  const isInformed =
    isSolved && slopes.every((_, j) => information.data[j * (p + 1)] > 1e-11 * at.slopeInformation.data[j * (p + 1)]);
  return {
    covariance: inverseOrNaN(isInformed ? information : matrix(p, p)),
    scores: () => at.scores(directions),
  };
}
