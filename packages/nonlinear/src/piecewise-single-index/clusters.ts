import { dot, matrix, rowOf, type Matrix } from "@estimand/core-linalg";
import { kMeansRun, squaredDistance } from "@estimand/optim";
import type { Random } from "@estimand/probability";

const STARTS = 10;

/** Gradients at unit length, a zero one staying 0. Without `signed`, each becomes bb', so that b and −b coincide. */
export function directionsOf(gradients: Matrix, signed: boolean): Matrix {
  const { rows, cols: p } = gradients;
  const directions = matrix(rows, signed ? p : p * p);
  for (let i = 0; i < rows; i++) {
    const gradient = rowOf(gradients, i);
    const length = Math.sqrt(dot(gradient, gradient)) || 1;
    const unit = gradient.map((value) => value / length);
    if (signed) directions.data.set(unit, i * p);
    else
      for (let j = 0; j < p; j++) for (let k = 0; k < p; k++) directions.data[(i * p + j) * p + k] = unit[j] * unit[k];
  }
  return directions;
}

/** The best of several K-means runs in which no cluster is under `fewest`, numbered by falling size; undefined where there is none. */
export function kMeans(points: Matrix, count: number, fewest: number, random: Random): Int32Array | undefined {
  const runs = Array.from({ length: count === 1 ? 1 : STARTS }, () => kMeansRun(points, count, random));
  const [best] = runs.filter(({ sizes }) => Math.min(...sizes) >= fewest).sort((a, b) => a.scatter - b.scatter);
  const order = best && [...best.sizes.keys()].sort((a, b) => best.sizes[b] - best.sizes[a]);
  return best?.labels.map((label) => order.indexOf(label));
}

/** The commonest label among each query's nearest labelled points; a tie goes to the one that got there first. */
export function nearestLabels(
  known: Matrix,
  labels: ArrayLike<number>,
  queries: Matrix,
  neighbours: number,
): Int32Array {
  const k = Math.min(neighbours, known.rows);
  const distances = new Float64Array(k);
  const nearest = new Int32Array(k);
  return new Int32Array(queries.rows).map((_, i) => {
    distances.fill(Infinity);
    for (let other = 0; other < known.rows; other++) {
      const distance = squaredDistance(queries, i, known, other);
      if (!(distance < distances[k - 1])) continue;
      let at = k - 1;
      for (; at > 0 && distances[at - 1] > distance; at--) {
        distances[at] = distances[at - 1];
        nearest[at] = nearest[at - 1];
      }
      distances[at] = distance;
      nearest[at] = labels[other];
    }
    const votes: number[] = [];
    let best = nearest[0];
    for (const label of nearest) if ((votes[label] = (votes[label] ?? 0) + 1) > votes[best]) best = label;
    return best;
  });
}
