import { takeRows, type Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";

const MOST_ROUNDS = 100;

/** Between row i of `a` and row k of `b`. */
export function squaredDistance(a: Matrix, i: number, b: Matrix, k: number): number {
  const { cols } = a;
  let total = 0;
  for (let j = 0; j < cols; j++) {
    const gap = a.data[i * cols + j] - b.data[k * cols + j];
    total += gap * gap;
  }
  return total;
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

/** One run of Lloyd's algorithm for K-means, from a random start. */
export function kMeansRun(
  points: Matrix,
  count: number,
  random: Random,
): { labels: Int32Array; scatter: number; sizes: Int32Array } {
  const centres = seedCentres(points, count, random);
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
