// The empirical likelihood of the density ratio model, which is that of a multinomial logistic regression with
// offsets and a set of columns for each class (Zhang 2024, section 1.2.1).
import {
  addScaled,
  crossProduct,
  dot,
  invertPositiveDefinite,
  matrix,
  multiply,
  multiplyTransposed,
  multiplyTransposedVector,
  multiplyVector,
  type Matrix,
} from "@estimand/core-linalg";
import { divergingParameters, maximiseNewton, type Quadratic } from "@estimand/optim";
import { FitError } from "@estimand/registry";
import { parametersOf, type Parameter, type Pooled, type Tilts } from "./pooled";

export interface RatioFit {
  tilts: Tilts;
  parameters: Parameter[];
  theta: Float64Array;
  logLik: number;
  /** The inverse of the information. */
  inverse: Matrix;
  iterations: number;
}

/** Rows are taken this many at a time, so that the work stays in the cache. */
const BLOCK = 512;

/** Writes each sample's share of the pooled density at rows `from` to `to` − 1, and returns Σ ln Σₖ nₖ wₖ. */
function fillShares(
  { x, sizes }: Pooled,
  parameters: Parameter[],
  theta: Float64Array,
  from: number,
  to: number,
  out: Float64Array,
): number {
  const { cols, data } = x;
  const count = sizes.length;
  const samples = Int32Array.from(parameters, ({ sample }) => sample);
  const columns = Int32Array.from(parameters, ({ column }) => column);
  const offsets = Float64Array.from(sizes, Math.log);
  let total = 0;
  for (let i = from, at = 0; i < to; i++, at += count) {
    let top = (out[at] = offsets[0]);
    for (let k = 1, a = 0; k < count; k++) {
      let eta = offsets[k];
      for (; a < samples.length && samples[a] === k; a++) eta += theta[a] * data[i * cols + columns[a]];
      out[at + k] = eta;
      top = Math.max(top, eta);
    }
    let sum = 0;
    for (let k = 0; k < count; k++) sum += out[at + k] = out[at + k] === top ? 1 : Math.exp(out[at + k] - top);
    const factor = 1 / sum;
    for (let k = 0; k < count; k++) out[at + k] *= factor;
    total += top + Math.log(sum);
  }
  return total;
}

/** Entry (i, k) is nₖ times the mass that sample k's fitted law puts on point i. */
export function sharesOf(pooled: Pooled, { parameters, theta }: Pick<RatioFit, "parameters" | "theta">): Matrix {
  const shares = matrix(pooled.x.rows, pooled.sizes.length);
  fillShares(pooled, parameters, theta, 0, shares.rows, shares.data);
  return shares;
}

export function empiricalLikelihood(pooled: Pooled, parameters: Parameter[]): (theta: Float64Array) => Quadratic {
  const { rows: n, cols, data } = pooled.x;
  const { codes } = pooled;
  const [size, count] = [parameters.length, pooled.sizes.length];
  const samples = Int32Array.from(parameters, ({ sample }) => sample);
  const columns = Int32Array.from(parameters, ({ column }) => column);
  const totals = new Float64Array(count * cols);
  for (let i = 0; i < n; i++) for (let j = 0; j < cols; j++) totals[codes[i] * cols + j] += data[i * cols + j];
  const observed = Float64Array.from(parameters, ({ sample, column }) => totals[sample * cols + column]);
  const block = Math.min(n, BLOCK);
  const [shares, weighted] = [new Float64Array(block * count), new Float64Array(block * size)];

  return (theta) => {
    let value = dot(theta, observed);
    const [information, moments] = [matrix(size, size), new Float64Array(size * cols)];
    for (let from = 0; from < n; from += block) {
      const rows = Math.min(block, n - from);
      value -= fillShares(pooled, parameters, theta, from, from + rows, shares);
      for (let i = 0, at = 0; i < rows; i++) {
        for (let a = 0; a < size; a++)
          weighted[at++] = shares[i * count + samples[a]] * data[(from + i) * cols + columns[a]];
      }
      const z = matrix(rows, size, weighted.subarray(0, rows * size));
      addScaled(information.data, -1, crossProduct(z).data);
      addScaled(
        moments,
        1,
        multiplyTransposed(z, matrix(rows, cols, data.subarray(from * cols, (from + rows) * cols))).data,
      );
    }
    for (let a = 0; a < size; a++) {
      for (let b = 0; b < size; b++)
        if (samples[a] === samples[b]) information.data[a * size + b] += moments[a * cols + columns[b]];
    }
    return { value, gradient: observed.map((total, a) => total - moments[a * cols]), information };
  };
}

function separation(): FitError {
  return new FitError(
    "separated",
    "The samples are separated: some combination of the tilt's terms tells them apart, wholly or but for ties, so the likelihood has no maximum. Use fewer terms, or samples that overlap.",
  );
}

/** @throws FitError for separated samples. */
export function fitRatios(pooled: Pooled, tilts: Tilts, near?: RatioFit): RatioFit {
  const parameters = parametersOf(tilts);
  const likelihood = empiricalLikelihood(pooled, parameters);
  const start = parameters.map(({ sample, column }) => {
    // Without one of its terms, the rest of a sample's old tilt can be a wild start.
    if (!near || String(near.tilts[sample]) !== String(tilts[sample])) return 0;
    return near.theta[near.parameters.findIndex((old) => old.sample === sample && old.column === column)];
  });
  const fit = maximiseNewton(likelihood, start, { maxIterations: 200 });
  const inverse = invertPositiveDefinite(fit.at.information);
  if (!inverse || divergingParameters(fit).length > 0) throw separation();
  if (!fit.converged)
    throw new FitError("not-converged", "The tilts did not converge. Their terms may be nearly collinear: use fewer.");
  return { tilts, parameters, theta: fit.x, logLik: fit.at.value, inverse, iterations: fit.iterations };
}

/** The greatest log-likelihood over θ = origin + directions γ. */
export function constrainedLogLik(
  pooled: Pooled,
  parameters: Parameter[],
  origin: Float64Array,
  directions: Matrix,
): number {
  const likelihood = empiricalLikelihood(pooled, parameters);
  const fit = maximiseNewton((gamma) => {
    const { value, gradient, information } = likelihood(addScaled(multiplyVector(directions, gamma), 1, origin));
    return {
      value,
      gradient: multiplyTransposedVector(directions, gradient),
      information: multiplyTransposed(directions, multiply(information, directions)),
    };
  }, new Float64Array(directions.cols));
  if (fit.converged) return fit.at.value;
  throw new FitError(
    "not-converged",
    "The fit under the hypothesis did not converge. It may be very far from the data.",
  );
}

/** For independent rows. The sample sizes are fixed, which takes variance from the intercepts (equation 1.11). */
export function fixedSizeCovariance(inverse: Matrix, parameters: Parameter[], sizes: number[]): Matrix {
  const size = parameters.length;
  const entries = inverse.data.map((entry, at) => {
    const [a, b] = [parameters[Math.floor(at / size)], parameters[at % size]];
    return a.column === 0 && b.column === 0 ? entry - 1 / sizes[0] - Number(a === b) / sizes[a.sample] : entry;
  });
  return matrix(size, size, entries);
}
