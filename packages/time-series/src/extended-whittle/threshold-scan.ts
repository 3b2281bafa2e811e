import { argsort, cholesky, crossProduct, matrix, take } from "@estimand/core-linalg";
import { centred } from "@estimand/probability";
import { sourceOf, type Sample, type Term } from "./means";
import { circularFilter, rotated } from "./moving-average";

export interface Scan {
  /** Each split lies between two neighbouring values of the switching variable. */
  below: number[];
  above: number[];
  criteria: number[];
}

/** The weight that Q gives to a product of two values h steps apart, until it has died away. */
function productWeights(ma: number[], n: number): Float64Array {
  const filter = circularFilter(ma, n);
  const impulse = matrix(n, 1);
  impulse.data[0] = 1;
  const weights = filter(matrix(n, 1, rotated(filter(impulse).data.reverse(), 1))).data;
  let reach = Math.floor(n / 2);
  while (reach > 0 && Math.abs(weights[reach]) < 1e-11 * weights[0]) reach--;
  return weights.subarray(0, reach + 1);
}

/**
 * Q at a fixed θ for every split that leaves `fewest` rows in each regime. Moving one row across changes the Gram
 * matrix of the filtered design by a rank-two term, which needs only that row's neighbours in time.
 */
export function scanThresholds(rows: Sample, terms: Term[], delay: number, fewest: number): (ma: number[]) => Scan {
  const { n, target } = rows;
  const order = argsort(rows.lag(delay));
  const sorted = take(rows.lag(delay), order);
  const hasIntercept = terms.some(({ source }) => source === "intercept");
  const sources = [...terms.map((term) => sourceOf(term, rows)), target].map((source, j) =>
    hasIntercept && terms[j]?.source !== "intercept" ? centred(source) : source,
  );
  const signs = sources.map((_, j) => Number(terms[j]?.regime === "low") - Number(terms[j]?.regime === "high"));
  const size = sources.length;

  return (ma) => {
    const design = new Float64Array(n * size);
    order.forEach((t, rank) => {
      for (let j = 0; j < size; j++)
        if (signs[j] !== (rank < fewest - 1 ? -1 : 1)) design[t * size + j] = sources[j][t];
    });
    const gram = crossProduct(circularFilter(ma, n)(matrix(n, size, design.slice())));
    const weights = productWeights(ma, n);
    const reach = weights.length - 1;
    const change = new Float64Array(size);
    const near = new Float64Array(size);
    const scan: Scan = { below: [], above: [], criteria: [] };
    for (let rank = fewest - 1; rank < n - fewest; rank++) {
      const t = order[rank];
      for (let j = 0; j < size; j++) near[j] = (weights[0] / 2) * (change[j] = signs[j] * sources[j][t]);
      // On a circle of even length, the farthest time is one neighbour and not two.
      for (let h = 2 * reach === n ? 1 - reach : -reach; h <= reach; h++) {
        const weight = weights[Math.abs(h)];
        const at = ((t + h + n) % n) * size;
        for (let j = 0; j < size; j++) near[j] += weight * design[at + j];
      }
      for (let i = 0; i < size; i++) {
        design[t * size + i] += change[i];
        for (let j = 0; j <= i; j++) gram.data[i * size + j] += change[i] * near[j] + near[i] * change[j];
      }
      const lower = sorted[rank] < sorted[rank + 1] ? cholesky(gram) : undefined;
      if (!lower) continue;
      scan.below.push(sorted[rank]);
      scan.above.push(sorted[rank + 1]);
      scan.criteria.push(lower.data[size * size - 1] ** 2 / n);
    }
    return scan;
  };
}
