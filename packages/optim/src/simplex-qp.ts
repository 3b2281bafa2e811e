import { argmax, cholesky, choleskySolve, matrix, sum, type Matrix } from "@estimand/core-linalg";

/** From a wider support than this it is quicker to build the solution up from a vertex than to prune down to it. */
const WIDEST_WARM_START = 24;

/**
 * Maximises slope'(q − p) − (q − p)'H(q − p)/2 over the simplex by a primal active-set method.
 * H may be singular: the columns of a high-degree Bernstein basis are all but collinear.
 */
export function solveSimplexQp(
  information: Matrix,
  slope: Float64Array,
  p: Float64Array,
  tolerance: number,
): Float64Array {
  const { rows: size, data: h } = information;
  const q = p.slice();
  let free = [...p.keys()].filter((j) => p[j] > 0);
  if (free.length > WIDEST_WARM_START) {
    free = [argmax(p)];
    q.fill(0)[free[0]] = 1;
  }
  const residual = new Float64Array(size);
  const updateResidual = (): void => {
    residual.set(slope);
    for (let k = 0; k < size; k++) {
      const moved = q[k] - p[k];
      if (moved !== 0) for (let j = 0; j < size; j++) residual[j] -= h[k * size + j] * moved;
    }
  };

  updateResidual();
  for (let pivots = 0, entered = -1; pivots < 10 * size + 20; pivots++) {
    const step = stepOnFace(information, residual, free);
    let length = 1;
    let blocking = -1;
    for (let k = 0; k < free.length; k++) {
      if (q[free[k]] + length * step[k] >= 0) continue;
      length = -q[free[k]] / step[k];
      blocking = free[k];
    }
    for (let k = 0; k < free.length; k++) q[free[k]] = Math.max(0, q[free[k]] + length * step[k]);
    if (blocking >= 0) q[blocking] = 0;
    updateResidual();
    if (blocking >= 0) {
      if (blocking === entered && length === 0) break;
      free = free.filter((j) => j !== blocking);
      continue;
    }
    let best = tolerance;
    for (const j of free) best += q[j] * residual[j];
    entered = -1;
    for (let j = 0; j < size; j++) if (residual[j] > best && !free.includes(j)) best = residual[(entered = j)];
    if (entered < 0) break;
    free.push(entered);
  }
  return q;
}

/** The Newton step in the free coordinates that keeps their sum. */
function stepOnFace({ rows: size, data: h }: Matrix, residual: Float64Array, free: number[]): Float64Array {
  const count = free.length;
  const face = matrix(count, count);
  const right = new Float64Array(count);
  for (let ridge = 1e-13; ridge < 10; ridge *= 100) {
    for (let i = 0; i < count; i++) {
      right[i] = residual[free[i]];
      // Adding 11' changes nothing along the face, and removes a singularity across it.
      for (let k = 0; k <= i; k++) face.data[i * count + k] = h[free[i] * size + free[k]] + 1;
      face.data[i * count + i] *= 1 + ridge;
    }
    const lower = cholesky(face);
    if (!lower) continue;
    const step = choleskySolve(lower, right);
    const across = choleskySolve(lower, right.fill(1));
    const multiplier = sum(step) / sum(across);
    for (let i = 0; i < count; i++) step[i] -= multiplier * across[i];
    return step;
  }
  return right.fill(0);
}
