import {
  diagonalOf,
  dot,
  matrix,
  rowOf,
  solveLower,
  submatrix,
  sum,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import { StreamingQr } from "@estimand/optim";
import type { Residuals } from "../engine/model/residuals";

export type Curvatures = Record<"parameterEffects" | "intrinsic", number>;

/** The root-mean-square curvatures of Bates and Watts (1980); undefined without exact second derivatives. */
export function rmsCurvatures(residuals: Residuals, theta: Float64Array, sigma: number): Curvatures | undefined {
  const second = residuals.secondOrder();
  if (!second) return undefined;
  const p = theta.length;
  const size = second.parameters;
  // Row k of the triangle of [slopes, second derivatives] is face k of the acceleration array.
  const decomposition = new StreamingQr(size);
  second.stream(theta, ([columns], _, count) => decomposition.add(columns, count));
  const lower = transpose(submatrix(decomposition.triangle, [...theta.keys()]));
  const solveRows = (a: Matrix): Matrix => {
    for (let j = 0; j < p; j++) solveLower(lower, rowOf(a, j));
    return transpose(a);
  };
  const totals = [0, 0];
  for (let k = 0; k < size; k++) {
    const face = matrix(p, p);
    const packed = rowOf(decomposition.triangle, k);
    for (let i = 0, at = p; i < p; i++)
      for (let j = 0; j <= i; j++) face.data[i * p + j] = face.data[j * p + i] = packed[at++];
    const normalised = solveRows(solveRows(face));
    const trace = sum(diagonalOf(normalised));
    totals[k < p ? 0 : 1] += 2 * dot(normalised.data, normalised.data) + trace * trace;
  }
  const [parameterEffects, intrinsic] = totals.map((total) => sigma * Math.sqrt(total / (p + 2)));
  return { parameterEffects, intrinsic };
}
