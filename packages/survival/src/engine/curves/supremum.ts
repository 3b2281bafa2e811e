import { matrix, symmetricEigen, type Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";

/**
 * The Gaussian process W(k) + loading(k)'ξ on a grid, where W has independent increments and ξ is a vector that may
 * depend on them. A multiplier bootstrap of a cumulative sum with estimated parameters has exactly this law.
 */
export interface SumProcess {
  /** Var W(k). */
  variance: Float64Array;
  /** Cov(W(k), ξ) in row k; left out where they are independent. */
  coupling?: Matrix;
  /** Var ξ. */
  covariance: Matrix;
  loading: Matrix;
}

/** Draws of the greatest |process| / scale. Time and memory do not depend on how many rows lie behind the grid. */
export function supremumDraws(
  { variance, coupling, covariance, loading }: SumProcess,
  scale: Float64Array,
  draws: number,
  random: Random,
): Float64Array {
  const { rows: points, cols: q } = loading;
  const step = variance.map((value, k) => Math.sqrt(Math.max(0, value - (k > 0 ? variance[k - 1] : 0))));
  // ξ is its regression on the standardised increments, plus an independent remainder.
  const regression = new Float64Array(coupling ? points * q : 0);
  const remainder = matrix(q, q, covariance.data.slice());
  for (let k = 0; coupling && k < points; k++) {
    if (step[k] === 0) continue;
    for (let j = 0, at = k * q; j < q; j++, at++)
      regression[at] = (coupling.data[at] - (k > 0 ? coupling.data[at - q] : 0)) / step[k];
    for (let j = 0; j < q; j++)
      for (let l = 0; l < q; l++) remainder.data[j * q + l] -= regression[k * q + j] * regression[k * q + l];
  }
  const root = squareRoot(remainder);
  const walk = new Float64Array(points);
  const xi = new Float64Array(q);
  return new Float64Array(draws).map(() => {
    xi.fill(0);
    for (let l = 0; l < q; l++) {
      const normal = random.normal();
      for (let j = 0; j < q; j++) xi[j] += root[j * q + l] * normal;
    }
    for (let k = 0, total = 0; k < points; k++) {
      const normal = random.normal();
      walk[k] = total += step[k] * normal;
      if (coupling) for (let j = 0; j < q; j++) xi[j] += regression[k * q + j] * normal;
    }
    let greatest = 0;
    for (let k = 0; k < points; k++) {
      let value = walk[k];
      for (let j = 0; j < q; j++) value += loading.data[k * q + j] * xi[j];
      greatest = Math.max(greatest, Math.abs(value) / scale[k]);
    }
    return greatest;
  });
}

/** The symmetric root: unlike a Cholesky factor it exists for a singular matrix, and moves smoothly with it. */
function squareRoot(a: Matrix): Float64Array {
  const q = a.cols;
  const root = new Float64Array(q * q);
  if (q === 0) return root;
  const { values, vectors } = symmetricEigen(a);
  values.forEach((value, k) => {
    for (let j = 0; j < q; j++)
      for (let l = 0; l < q; l++)
        root[j * q + l] += Math.sqrt(Math.max(0, value)) * vectors.data[j * q + k] * vectors.data[l * q + k];
  });
  return root;
}
