import { cholesky, choleskySolve, dot, matrix, takeRows, type Matrix } from "@estimand/core-linalg";
import { MAY_VANISH, type StepCurvature, type StepDerivatives } from "./problem";

/**
 * Improves `solution` of H x = b in place by preconditioned conjugate gradients, until the residual's squared norm is
 * `precision` times that of b. False where H is not positive definite.
 */
export function conjugateGradients(
  system: StepCurvature,
  b: Float64Array,
  solution: Float64Array,
  precision: number,
): boolean {
  const size = b.length;
  const [residual, scaled, direction, product] = [0, 0, 0, 0].map(() => new Float64Array(size));
  system.precondition(b, scaled);
  const goal = precision * dot(b, scaled);
  if (solution.some(Boolean)) system.multiply(solution, product);
  for (let j = 0; j < size; j++) residual[j] = b[j] - product[j];
  for (let iteration = 0, previous = Infinity; iteration < 50 + 4 * Math.min(size, 500); iteration++) {
    system.precondition(residual, scaled);
    const norm = dot(residual, scaled);
    if (!(norm > goal)) return !Number.isNaN(norm);
    const keep = norm / previous;
    for (let j = 0; j < size; j++) direction[j] = scaled[j] + keep * direction[j];
    system.multiply(direction, product);
    const length = norm / dot(direction, product);
    if (!(length > 0 && length < Infinity)) return false;
    for (let j = 0; j < size; j++) {
      solution[j] += length * direction[j];
      residual[j] -= length * product[j];
    }
    previous = norm;
  }
  return true;
}

/** The positive steps, and in each gap between them the point where the likelihood rises fastest (Wang 2007). */
function candidatePoints(steps: Float64Array, gradient: Float64Array, bounds: Uint8Array): Int32Array {
  const points = new Int32Array(steps.length);
  let count = 0;
  for (let k = 0, best = -1; k <= steps.length; k++) {
    if (k < steps.length && steps[k] === 0 && bounds[k] === MAY_VANISH) {
      if (gradient[k] > (best < 0 ? 0 : gradient[best])) best = k;
      continue;
    }
    if (best >= 0) points[count++] = best;
    if (k < steps.length) points[count++] = k;
    best = -1;
  }
  return points.subarray(0, count);
}

/** The information in the steps at `points`, followed by `p` slopes: all of them, or none where they are held. */
function jointSystem(at: StepDerivatives, points: Int32Array, p: number, trust: number): StepCurvature | undefined {
  const inSteps = at.curvature(points, trust);
  if (p === 0) return inSteps;
  const size = points.length;
  const cross = takeRows(at.cross, points).data;
  const own = trust < 1 ? dominantDiagonal(at.slopeInformation, 1 - trust) : at.slopeInformation;
  const lower = cholesky(own);
  return (
    lower && {
      multiply(v, out) {
        inSteps.multiply(v, out);
        for (let j = 0; j < p; j++) {
          let total = 0;
          for (let b = 0; b < size; b++) {
            out[b] += trust * cross[b * p + j] * v[size + j];
            total += trust * cross[b * p + j] * v[b];
          }
          for (let l = 0; l < p; l++) total += own.data[j * p + l] * v[size + l];
          out[size + j] = total;
        }
      },
      precondition(v, out) {
        inSteps.precondition(v, out);
        out.set(choleskySolve(lower, v.subarray(size)), size);
      },
    }
  );
}

/** Moves a matrix by `share` of the way to one that is surely positive definite. */
function dominantDiagonal({ cols, data }: Matrix, share: number): Matrix {
  const shrunk = data.map((value) => (1 - share) * value);
  data.forEach((value, at) => (shrunk[Math.floor(at / cols) * (cols + 1)] += share * (Math.abs(value) + 1e-12)));
  return matrix(cols, cols, shrunk);
}

export interface NewtonStep {
  steps: Float64Array;
  slopes: Float64Array;
  /** The gradient along the step: twice the rise that it promises. */
  decrement: number;
  /** The share of it that keeps every step from going negative. */
  longest: number;
}

/**
 * Newton's step on the candidate points. Steps that it would make negative are set to 0 and the rest solved for again.
 * A `cautious` one does that only to steps that are 0 already, so it surely ascends, and stops at the first to vanish.
 */
export function newtonStep(
  at: StepDerivatives,
  steps: Float64Array,
  bounds: Uint8Array,
  p: number,
  settings: { trust: number; precision: number; cautious: boolean },
): NewtonStep | undefined {
  let points = candidatePoints(steps, at.stepGradient, bounds);
  const joined = (values: Float64Array, indices: Int32Array, slopes: Float64Array): Float64Array => {
    const result = new Float64Array(indices.length + p);
    for (let b = 0; b < indices.length; b++) result[b] = values[indices[b]];
    result.set(slopes, indices.length);
    return result;
  };
  let target = joined(at.stepGradient, points, at.slopeGradient.subarray(0, p));
  let solution: Float64Array = new Float64Array(target.length);
  const change = new Float64Array(steps.length);
  for (;;) {
    const size = points.length;
    const system = jointSystem(at, points, p, settings.trust);
    if (!system || !conjugateGradients(system, target, solution, settings.precision)) return undefined;
    const kept = new Int32Array(size);
    const removal = new Float64Array(size + p);
    let count = 0;
    let moves = false;
    for (let b = 0; b < size; b++) {
      const k = points[b];
      const vanishes = bounds[k] === MAY_VANISH && steps[k] + solution[b] < 0 && !(settings.cautious && steps[k] > 0);
      change[k] = vanishes ? (removal[b] = -steps[k]) : solution[b];
      if (!vanishes) kept[count++] = b;
      else moves ||= steps[k] > 0;
    }
    if (count === size) break;
    if (moves) {
      const pull = new Float64Array(size + p);
      system.multiply(removal, pull);
      for (let b = 0; b < size + p; b++) target[b] -= pull[b];
    }
    const remaining = kept.subarray(0, count);
    [target, solution] = [target, solution].map((values) => joined(values, remaining, values.subarray(size)));
    const previous = points;
    points = remaining.map((b) => previous[b]);
  }
  const slopes = solution.slice(points.length);
  let length = 1;
  for (let k = 0; settings.cautious && k < steps.length; k++)
    if (bounds[k] === MAY_VANISH && steps[k] + length * change[k] < 0) length = -steps[k] / change[k];
  const decrement = dot(change, at.stepGradient) + dot(slopes, at.slopeGradient.subarray(0, p));
  return { steps: change, slopes, decrement, longest: length };
}
