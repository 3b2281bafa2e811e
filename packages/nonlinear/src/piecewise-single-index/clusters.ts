import { dot, matrix, rowOf, takeRows, type Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";

const STARTS = 10;
const MOST_ROUNDS = 100;

function squaredDistance(a: Matrix, i: number, b: Matrix, k: number): number {
  const { cols } = a;
  let total = 0;
  for (let j = 0; j < cols; j++) {
    const gap = a.data[i * cols + j] - b.data[k * cols + j];
    total += gap * gap;
  }
  return total;
}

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
      unit.forEach((value, j) =>
        directions.data.set(
          unit.map((other) => value * other),
          (i * p + j) * p,
        ),
      );
  }
  return directions;
}

/** Arthur and Vassilvitskii's (2007) seeding. */
function seedCentres(points: Matrix, count: number, random: Random): Matrix {
  const chosen = [random.integer(points.rows)];
  const nearest = new Float64Array(points.rows).fill(Infinity);
  while (chosen.length < count) {
    nearest.forEach(
      (value, i) => (nearest[i] = Math.min(value, squaredDistance(points, i, points, chosen[chosen.length - 1]))),
    );
    chosen.push(nearest.some((value) => value > 0) ? random.categorical(nearest) : chosen[0]);
  }
  return takeRows(points, chosen);
}

function lloyd(points: Matrix, centres: Matrix): { labels: Int32Array; scatter: number; sizes: Int32Array } {
  const { rows, cols } = points;
  const labels = new Int32Array(rows).fill(-1);
  const sizes = new Int32Array(centres.rows);
  for (let round = 1; ; round++) {
    let [scatter, moved] = [0, false];
    sizes.fill(0);
    for (let i = 0; i < rows; i++) {
      let best = 0;
      let least = Infinity;
      for (let g = 0; g < centres.rows; g++) {
        const distance = squaredDistance(points, i, centres, g);
        if (distance < least) {
          best = g;
          least = distance;
        }
      }
      moved ||= labels[i] !== best;
      sizes[(labels[i] = best)]++;
      scatter += least;
    }
    if (!moved || round === MOST_ROUNDS) return { labels, scatter, sizes };
    centres.data.fill(0);
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < cols; j++) centres.data[labels[i] * cols + j] += points.data[i * cols + j] / sizes[labels[i]];
  }
}

/** The best of several K-means runs in which no cluster is under `fewest`, numbered by falling size; undefined where there is none. */
export function kMeans(points: Matrix, count: number, fewest: number, random: Random): Int32Array | undefined {
  const runs = Array.from({ length: count === 1 ? 1 : STARTS }, () =>
    lloyd(points, seedCentres(points, count, random)),
  );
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
  const [distances, nearest] = [new Float64Array(k), new Int32Array(k)];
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
