// The empirical likelihood of the density ratio model, which is that of a multinomial logistic regression with
// offsets and a set of columns for each class (Zhang 2024, section 1.2.1).
import {
  addScaled,
  crossProduct,
  dot,
  groupRows,
  matrix,
  multiplyTransposed,
  type Matrix,
} from "@estimand/core-linalg";
import type { Quadratic } from "@estimand/optim";
import type { Parameter, Pooled } from "./pooled";

/** Rows are taken this many at a time, so that the work stays in the cache. */
const BLOCK = 512;

/** Beyond this, a log ratio is too near the range of a double to exponentiate as it is. */
const LARGEST_EXPONENT = 200;

/** The parameters as flat arrays, for the loops over rows. */
interface Layout {
  /** Sample k's parameters are `starts[k]` up to `starts[k + 1]`. */
  starts: Int32Array;
  columns: Int32Array;
  /** ln(nₖ / n₀). */
  offsets: Float64Array;
}

function layoutOf({ sizes }: Pooled, parameters: Parameter[]): Layout {
  return {
    starts: groupRows(
      parameters.map(({ sample }) => sample),
      sizes.length,
    ).starts,
    columns: Int32Array.from(parameters, ({ column }) => column),
    offsets: Float64Array.from(sizes, (size) => Math.log(size / sizes[0])),
  };
}

/** Writes each sample's share of the pooled density at each row of `x`, and returns Σ ln Σₖ (nₖ / n₀) wₖ. */
function fillShares(
  { rows, cols, data }: Matrix,
  { starts, columns, offsets }: Layout,
  theta: Float64Array,
  out: Float64Array,
): number {
  const count = offsets.length;
  // Each sum is at least 1, so they can be multiplied up and share a logarithm.
  let total = 0;
  let product = 1;
  for (let i = 0, at = 0; i < rows; i++, at += count) {
    let shift = 0;
    for (let k = 1, a = 0; k < count; k++) {
      let eta = offsets[k];
      for (const end = starts[k + 1]; a < end; a++) eta += theta[a] * data[i * cols + columns[a]];
      out[at + k] = eta;
      if (eta > LARGEST_EXPONENT && eta > shift) shift = eta;
    }
    let sum = (out[at] = shift === 0 ? 1 : Math.exp(-shift));
    for (let k = 1; k < count; k++) sum += out[at + k] = Math.exp(out[at + k] - shift);
    const factor = 1 / sum;
    for (let k = 0; k < count; k++) out[at + k] *= factor;
    total += shift;
    product *= sum;
    if (product > 1e100) {
      total += Math.log(product);
      product = 1;
    }
  }
  return total + Math.log(product);
}

/** For each row of `x` and each parameter: its term, times its sample's share. */
function fillWeightedTerms(
  { rows, cols, data }: Matrix,
  { starts, columns, offsets }: Layout,
  shares: Float64Array,
  out: Float64Array,
): void {
  const count = offsets.length;
  for (let i = 0, at = 0; i < rows; i++) {
    for (let k = 1, a = 0; k < count; k++) {
      const share = shares[i * count + k];
      for (const end = starts[k + 1]; a < end; a++) out[at++] = share * data[i * cols + columns[a]];
    }
  }
}

/** Entry (i, k) is nₖ times the mass that sample k's fitted law puts on point i. */
export function sharesOf(
  pooled: Pooled,
  { parameters, theta }: { parameters: Parameter[]; theta: Float64Array },
): Matrix {
  const shares = matrix(pooled.x.rows, pooled.sizes.length);
  fillShares(pooled.x, layoutOf(pooled, parameters), theta, shares.data);
  return shares;
}

export function empiricalLikelihood(pooled: Pooled, parameters: Parameter[]): (theta: Float64Array) => Quadratic {
  const { rows: n, cols, data } = pooled.x;
  const { codes, sizes } = pooled;
  const size = parameters.length;
  const count = sizes.length;
  const layout = layoutOf(pooled, parameters);
  const totals = new Float64Array(count * cols);
  for (let i = 0; i < n; i++) for (let j = 0; j < cols; j++) totals[codes[i] * cols + j] += data[i * cols + j];
  const observed = Float64Array.from(parameters, ({ sample, column }) => totals[sample * cols + column]);
  const block = Math.min(n, BLOCK);
  const shares = new Float64Array(block * count);
  const weighted = new Float64Array(block * size);

  return (theta) => {
    let value = dot(theta, observed) - n * Math.log(sizes[0]);
    const information = matrix(size, size);
    const moments = new Float64Array(size * cols);
    for (let from = 0; from < n; from += block) {
      const rows = Math.min(block, n - from);
      const x = matrix(rows, cols, data.subarray(from * cols, (from + rows) * cols));
      value -= fillShares(x, layout, theta, shares);
      fillWeightedTerms(x, layout, shares, weighted);
      const z = matrix(rows, size, weighted.subarray(0, rows * size));
      addScaled(information.data, -1, crossProduct(z).data);
      addScaled(moments, 1, multiplyTransposed(z, x).data);
    }
    parameters.forEach(({ sample }, a) => {
      for (let b = layout.starts[sample]; b < layout.starts[sample + 1]; b++)
        information.data[a * size + b] += moments[a * cols + layout.columns[b]];
    });
    return { value, gradient: observed.map((total, a) => total - moments[a * cols]), information };
  };
}
