import {
  addScaled,
  cholesky,
  choleskySolve,
  dot,
  identity,
  matrix,
  rowOf,
  solveLower,
  solveLowerTransposed,
  take,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import {
  halfGradient,
  StreamingQr,
  type GaussNewtonStep,
  type Linearisation,
  type SquaresObjective,
} from "./linearisation";

export function scaledLength(step: Float64Array, scales: Float64Array): number {
  return Math.hypot(...step.map((value, j) => value * scales[j]));
}

/** The damped step whose scaled length is about `radius`, by the iteration on the damping of Moré (1978). */
export function trustRegionStep(
  at: Linearisation,
  free: readonly number[],
  scales: Float64Array,
  radius: number,
): Float64Array {
  const { rows, cols, data } = at.factor;
  const size = free.length;
  const gradient = halfGradient(at);
  const columns = Array.from({ length: size + 1 }, () => new Float64Array(rows));
  let [low, high] = [0, Math.hypot(...free.map((j) => gradient[j] / scales[j])) / radius];
  let scaled: Float64Array = new Float64Array(size);
  for (let attempt = 0, damping = 1e-3 * high; attempt < 30 && high > 0; attempt++) {
    const damped = new StreamingQr(size + 1);
    free.forEach((j, k) => {
      damped.triangle.data[k * (size + 2)] = Math.sqrt(damping);
      for (let i = 0; i < rows; i++) columns[k][i] = data[i * cols + j] / scales[j];
    });
    columns[size].set(at.projected);
    damped.add(columns, rows);
    const solved = damped.linearisation();
    if (!solved) break;
    const lower = transpose(solved.factor);
    scaled = solveLowerTransposed(lower, solved.projected);
    const length = Math.hypot(...scaled);
    if (Math.abs(length - radius) < 0.1 * radius) break;
    if (length > radius) low = damping;
    else high = damping;
    damping += ((length / Math.hypot(...solveLower(lower, scaled.slice()))) ** 2 * (length - radius)) / radius;
    if (!(damping > low && damping < high)) damping = Math.max(1e-3 * high, Math.sqrt(low * high));
  }
  const step = new Float64Array(cols);
  free.forEach((j, k) => (step[j] = -scaled[k] / scales[j]));
  return step;
}

/**
 * Half the Hessian along each row of `directions`, by central differences of the gradient; undefined where a
 * neighbouring point is. The rows should have about the same effect on the objective, which `step` multiplies.
 */
export function halfHessianAlong(
  objective: SquaresObjective,
  x: Float64Array,
  directions: Matrix,
  step: number,
): Matrix | undefined {
  const size = directions.rows;
  const hessian = matrix(size, size);
  for (let k = 0; k < size; k++) {
    const [ahead, behind] = [step, -step].map((by) => objective(addScaled(x.slice(), by, rowOf(directions, k))));
    if (!ahead || !behind) return undefined;
    const change = addScaled(halfGradient(ahead), -1, halfGradient(behind));
    for (let l = 0; l < size; l++) {
      const half = dot(change, rowOf(directions, l)) / (4 * step);
      hessian.data[k * size + l] += half;
      hessian.data[l * size + k] += half;
    }
  }
  return hessian;
}

/** Newton's step, for large residuals. It is found where R'R is the identity, and damped there if need be. */
export function newtonStep(
  objective: SquaresObjective,
  x: Float64Array,
  at: Linearisation,
  { kept, lower }: GaussNewtonStep,
): Float64Array | undefined {
  const size = kept.length;
  const unit = identity(size);
  const directions = matrix(size, x.length);
  for (let k = 0; k < size; k++)
    solveLowerTransposed(lower, rowOf(unit, k)).forEach(
      (value, l) => (directions.data[k * x.length + kept[l]] = value),
    );
  const hessian = halfHessianAlong(objective, x, directions, 1e-6 * Math.sqrt(at.scale ?? at.value));
  const gradient = solveLower(lower, take(halfGradient(at), kept));
  for (let shift = 1e-3; hessian && shift < 1e6; shift *= 3) {
    const factor = cholesky(hessian);
    if (factor) {
      const step = new Float64Array(x.length);
      choleskySolve(factor, gradient).forEach((value, k) => addScaled(step, -value, rowOf(directions, k)));
      return step;
    }
    for (let k = 0; k < size; k++) hessian.data[k * size + k] += shift;
  }
  return undefined;
}
