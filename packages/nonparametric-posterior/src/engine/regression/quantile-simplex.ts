import {
  addScaled,
  dot,
  identity,
  matrix,
  multiplyTransposedVector,
  multiplyVector,
  rowOf,
  type Matrix,
} from "@estimand/core-linalg";
import { Random, sample, standardDeviation } from "@estimand/probability";
import { FitError } from "@estimand/registry";

/** A fit through one row for each coefficient. */
export interface Vertex {
  /** −1 marks a place that no row holds yet. */
  basis: Int32Array;
  /** Row j moves the fit at basis row j by 1, and leaves it at the others. */
  edges: Matrix;
  coefficients: Float64Array;
}

/** Tied responses would let the simplex cycle. It sees them parted by this share of their spread; the answer does not. */
const JITTER = 1e-8;

/** Of the first `count` candidates, the one at which the masses, in the order of the keys, first reach `needed`. */
function selectByMass(
  candidates: Int32Array,
  count: number,
  keys: Float64Array,
  masses: Float64Array,
  needed: number,
): number {
  let low = 0;
  let high = count;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    const pivot = candidates[middle];
    candidates[middle] = candidates[high - 1];
    let split = low;
    let below = 0;
    for (let k = low; k < high - 1; k++) {
      const i = candidates[k];
      if (keys[i] >= keys[pivot]) continue;
      candidates[k] = candidates[split];
      candidates[split++] = i;
      below += masses[i];
    }
    if (below >= needed && split > low) high = split;
    else if (below + masses[pivot] >= needed || split === high - 1) return pivot;
    else [needed, low, high] = [needed - below - masses[pivot], split, high - 1];
  }
  return candidates[low];
}

/**
 * Exact weighted quantile regression by the simplex of Barrodale and Roberts (1973), which passes many vertices in a
 * step. The solver reads `x` and `y` afresh at each call; `from` must be a vertex on rows that have not changed.
 */
export function quantileSolver(
  x: Matrix,
  y: Float64Array,
  quantile: number,
): (weights: Float64Array, from?: Vertex) => Vertex {
  const { rows: n, cols: p } = x;
  const random = new Random(n);
  const spread = JITTER * (standardDeviation(y) || 1);
  const jitter = sample(n, () => spread * random.between(-1, 1));
  const [residuals, pulls, along, keys, masses] = Array.from({ length: 5 }, () => new Float64Array(n));
  const candidates = new Int32Array(n);

  /** The row that ends the descent along an edge whose slope starts at −fall. */
  const enteringRow = (sign: number, fall: number, weights: Float64Array): number => {
    let count = 0;
    for (let i = 0; i < n; i++) {
      if (!(sign * along[i] * residuals[i] > 0) || Math.abs(along[i]) < 1e-11) continue;
      keys[i] = Math.abs(residuals[i] / along[i]);
      masses[i] = weights[i] * Math.abs(along[i]);
      candidates[count++] = i;
    }
    return count === 0 ? -1 : selectByMass(candidates, count, keys, masses, fall);
  };

  return (weights, from) => {
    const basis = from?.basis.slice() ?? new Int32Array(p).fill(-1);
    const edges = from ? matrix(p, p, from.edges.data.slice()) : identity(p);
    const through = (value: (row: number) => number): Float64Array =>
      multiplyTransposedVector(
        edges,
        Float64Array.from(basis, (row) => (row < 0 ? 0 : value(row))),
      );
    const jittered = through((row) => y[row] + jitter[row]);
    multiplyVector(x, jittered, residuals);
    for (let i = 0; i < n; i++) residuals[i] = y[i] + jitter[i] - residuals[i];

    for (let pivots = 0; pivots < 1000 + 100 * p; pivots++) {
      for (let i = 0; i < n; i++) pulls[i] = weights[i] * (residuals[i] < 0 ? quantile - 1 : quantile);
      for (const row of basis) if (row >= 0) pulls[row] = residuals[row] = 0;
      const pull = multiplyVector(edges, multiplyTransposedVector(x, pulls));
      const falls = pull.map(
        (value, j) => Math.abs(value) - (weights[basis[j]] ?? 0) * (value > 0 ? 1 - quantile : quantile),
      );
      const leaving = basis.includes(-1) ? basis.indexOf(-1) : falls.indexOf(Math.max(...falls));
      if (basis[leaving] >= 0 && falls[leaving] < 1e-9) return { basis, edges, coefficients: through((row) => y[row]) };

      const edge = rowOf(edges, leaving);
      multiplyVector(x, edge, along);
      const sign = pull[leaving] > 0 ? 1 : -1;
      let entering = enteringRow(sign, falls[leaving], weights);
      if (entering < 0) entering = enteringRow(-sign, 0, weights);
      if (entering < 0) break;
      addScaled(residuals, -residuals[entering] / along[entering], along);
      for (let k = 0; k < p; k++) edge[k] /= along[entering];
      for (let j = 0; j < p; j++)
        if (j !== leaving) addScaled(rowOf(edges, j), -dot(rowOf(x, entering), rowOf(edges, j)), edge);
      basis[leaving] = entering;
    }
    throw new FitError("not-converged", "The quantile regression did not reach its optimum.");
  };
}
