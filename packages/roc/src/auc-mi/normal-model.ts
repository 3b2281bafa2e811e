// The multivariate normal model with gaps in any pattern (Schafer 1997, chapter 5).
import {
  cholesky,
  choleskyInverse,
  crossProduct,
  identity,
  indexRange,
  matrix,
  multiply,
  rowOf,
  solveLower,
  solveLowerTransposed,
  submatrix,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import { FitError, type Convergence } from "@estimand/registry";

interface NormalParameters {
  mean: Float64Array;
  precision: Matrix;
}

export type NormalFit = Convergence & { parameters: NormalParameters };

/** Rows that lack the same columns. */
interface Pattern {
  rows: number[];
  missing: number[];
  observed: number[];
}

const MOST_EM_STEPS = 1000;
const EM_TOLERANCE = 1e-4;

function factorise(a: Matrix): Matrix {
  const lower = cholesky(a);
  if (lower) return lower;
  throw new FitError(
    "singular-imputation",
    "The normal imputation model is singular: some variables determine another. Use fewer auxiliary variables, or another imputer.",
  );
}

export function patternsOf(data: Matrix): Pattern[] {
  const columns = [...indexRange(data.cols)];
  const patterns = new Map<string, Pattern>();
  for (let i = 0; i < data.rows; i++) {
    const missing = columns.filter((j) => Number.isNaN(data.data[i * data.cols + j]));
    if (missing.length === 0) continue;
    const pattern = patterns.get(missing.join()) ?? {
      rows: [],
      missing,
      observed: columns.filter((j) => !missing.includes(j)),
    };
    patterns.set(missing.join(), pattern);
    pattern.rows.push(i);
  }
  return [...patterns.values()];
}

/** Writes a pattern's conditional means into its gaps, or with `random` its conditional draws. Returns the factor of their precision. */
function fillPattern(
  { data, cols }: Matrix,
  { rows, missing, observed }: Pattern,
  { mean, precision }: NormalParameters,
  random?: Random,
): Matrix {
  const lower = factorise(submatrix(precision, missing));
  const work = new Float64Array(missing.length);
  for (const i of rows) {
    for (let a = 0; a < missing.length; a++) {
      let pull = 0;
      for (const j of observed) pull -= precision.data[missing[a] * cols + j] * (data[i * cols + j] - mean[j]);
      work[a] = pull;
    }
    solveLower(lower, work);
    if (random) for (let a = 0; a < missing.length; a++) work[a] += random.normal();
    solveLowerTransposed(lower, work);
    for (let a = 0; a < missing.length; a++) data[i * cols + missing[a]] = mean[missing[a]] + work[a];
  }
  return lower;
}

/** The column means, and the sums of products about them. */
function momentsOf(x: Matrix): { mean: Float64Array; scatter: Matrix } {
  const { rows, cols, data } = x;
  const mean = new Float64Array(cols);
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) mean[j] += data[i * cols + j] / rows;
  const scatter = crossProduct(x);
  for (let j = 0; j < cols; j++) for (let k = 0; k < cols; k++) scatter.data[j * cols + k] -= rows * mean[j] * mean[k];
  return { mean, scatter };
}

/** The maximum likelihood estimate by EM, for columns of about unit scale. */
export function fitNormalModel(incomplete: Matrix): NormalFit {
  const { rows: n, cols } = incomplete;
  const patterns = patternsOf(incomplete);
  const data = matrix(n, cols, incomplete.data.slice());
  let parameters: NormalParameters = { mean: new Float64Array(cols), precision: identity(cols) };
  let previous: number[] = [];
  for (let iterations = 1; ; iterations++) {
    const spreads = patterns.map((pattern) => choleskyInverse(fillPattern(data, pattern, parameters)));
    const { mean, scatter } = momentsOf(data);
    patterns.forEach(({ rows, missing }, p) => {
      let at = 0;
      for (const j of missing)
        for (const k of missing) scatter.data[j * cols + k] += rows.length * spreads[p].data[at++];
    });
    const covariance = { ...scatter, data: scatter.data.map((total) => total / n) };
    parameters = { mean, precision: choleskyInverse(factorise(covariance)) };
    const current = [...mean, ...covariance.data];
    const converged = current.every((value, k) => Math.abs(value - previous[k]) < EM_TOLERANCE);
    if (converged || iterations === MOST_EM_STEPS) return { parameters, iterations, converged };
    previous = current;
  }
}

/** A draw from the complete-data posterior under Jeffreys' prior; the Wishart precision is by Bartlett's decomposition. */
function drawParameters(data: Matrix, random: Random): NormalParameters {
  const { rows: n, cols } = data;
  const { mean, scatter } = momentsOf(data);
  const lower = factorise(scatter);
  const root = matrix(cols, cols);
  for (let k = 0; k < cols; k++) {
    const row = rowOf(root, k);
    row[k] = Math.sqrt(random.chiSquared(n - 1 - k));
    for (let j = k + 1; j < cols; j++) row[j] = random.normal();
    solveLowerTransposed(lower, row);
  }
  const precision = multiply(transpose(root), root);
  const noise = solveLowerTransposed(factorise(precision), random.fillNormal(new Float64Array(cols)));
  return { mean: mean.map((center, j) => center + noise[j] / Math.sqrt(n)), precision };
}

/** One completed copy of the data, after `steps` of data augmentation (Tanner and Wong 1987) from `start`. */
export function imputeByAugmentation(
  incomplete: Matrix,
  patterns: Pattern[],
  start: NormalParameters,
  steps: number,
  random: Random,
): Matrix {
  const data = matrix(incomplete.rows, incomplete.cols, incomplete.data.slice());
  for (let step = 0; step <= steps; step++) {
    const parameters = step === 0 ? start : drawParameters(data, random);
    for (const pattern of patterns) fillPattern(data, pattern, parameters, random);
  }
  return data;
}
