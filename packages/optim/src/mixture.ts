import {
  crossProduct,
  multiplyTransposedVector,
  multiplyVector,
  takeColumns,
  type Matrix,
} from "@estimand/core-linalg";
import type { SimplexObjective } from "./simplex";

/** Σᵢ wᵢ ln Σⱼ pⱼ Kᵢⱼ, where Kᵢⱼ is the likelihood of row i under component j. Weights are positive. */
export function mixtureLikelihood(components: Matrix, weights: Float64Array): SimplexObjective {
  const n = components.rows;
  const mixed = new Float64Array(n);
  const factor = new Float64Array(n);
  return {
    value(p) {
      multiplyVector(components, p, mixed);
      let total = 0;
      for (let i = 0; i < n; i++) total += weights[i] * Math.log(mixed[i]);
      return total;
    },
    gradient() {
      for (let i = 0; i < n; i++) factor[i] = weights[i] / mixed[i];
      return multiplyTransposedVector(components, factor);
    },
    information(coordinates) {
      for (let i = 0; i < n; i++) factor[i] = weights[i] / (mixed[i] * mixed[i]);
      return crossProduct(takeColumns(components, coordinates), factor);
    },
  };
}
