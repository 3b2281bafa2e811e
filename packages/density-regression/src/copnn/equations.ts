// The mixed model equations for w = Z b + noise. One grouping factor costs time linear in its levels; the other terms
// add one dense factorisation.
import {
  cholesky,
  choleskyLogDeterminant,
  choleskySolve,
  crossProduct,
  dot,
  matrix,
  multiplyTransposed,
  multiplyVector,
  solveLower,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import type { Covariance, Layout } from "./layout";
import { partition, type Moments, type Partition } from "./moments";
import { siteBasis, type SiteBasis } from "./spatial";

export interface Solution {
  /** The conditional mean of each term's effects. */
  effects: Float64Array[];
  /** The rest's, as independent standard normals. */
  white: Float64Array;
}

/** A row's part in one term. `level` is −1 for one that the fit never saw; a new site then has its `place`. */
export interface Loading {
  level: number;
  z: ArrayLike<number>;
  place?: ArrayLike<number>;
}

export class Equations {
  /** ln det V, less that of the noise alone; NaN where the parameters are too extreme to factorise. */
  readonly logDeterminant: number;
  private readonly parts: Partition;
  private readonly precision: number;
  /** Each main level's covariance, given the data and the rest. */
  private readonly mainCovariances: Float64Array;
  private readonly basis?: SiteBasis;
  /** The Cholesky factor of the precision of the rest's standard normals, given the data. */
  private readonly restRoot: Matrix;

  constructor(
    private readonly moments: Moments,
    readonly covariance: Covariance,
    readonly noiseSd: number,
  ) {
    const parts = (this.parts = partition(covariance.terms));
    const sites = covariance.terms.at(-1)?.sites;
    this.precision = noiseSd ** -2;
    this.basis = sites && siteBasis(sites, covariance.range);
    this.mainCovariances = new Float64Array(parts.levels * parts.size ** 2);
    const mainPart = parts.size > 0 ? this.eliminateMain() : 0;
    const rest = this.restPrecision();
    for (let k = 0; k < rest.rows; k++) rest.data[k * rest.rows + k] += 1;
    const root = cholesky(rest);
    this.restRoot = root ?? rest;
    this.logDeterminant = root ? mainPart + choleskyLogDeterminant(root) : NaN;
  }

  /** Conditions each level's prior on its own rows, by sweeping I + Λ′ G Λ / σ² out of [. Λ′; Λ 0]. */
  private eliminateMain(): number {
    const { parts, precision, mainCovariances: out } = this;
    const { size, levels } = parts;
    const { main } = this.moments;
    const root = this.covariance.roots[0].data;
    const wide = 2 * size;
    const work = new Float64Array(wide * wide);
    let logDeterminant = 0;
    for (let level = 0, from = 0; level < levels; level++, from += size * size) {
      for (let a = 0; a < size; a++) {
        for (let b = 0; b < size; b++) {
          let total = 0;
          for (let c = a; c < size && b <= a; c++)
            for (let d = b; d < size; d++) total += root[c * size + a] * main[from + c * size + d] * root[d * size + b];
          work[a * wide + b] = precision * total + (a === b ? 1 : 0);
          work[(size + a) * wide + b] = root[a * size + b];
          work[(size + a) * wide + size + b] = 0;
        }
      }
      let determinant = 1;
      for (let pivot = 0; pivot < size; pivot++) {
        determinant *= work[pivot * wide + pivot];
        for (let a = pivot + 1; a < wide; a++) {
          const factor = work[a * wide + pivot] / work[pivot * wide + pivot];
          for (let b = pivot + 1; b <= a; b++) work[a * wide + b] -= factor * work[b * wide + pivot];
        }
      }
      logDeterminant += Math.log(determinant);
      for (let a = 0; a < size; a++)
        for (let b = 0; b <= a; b++)
          out[from + a * size + b] = out[from + b * size + a] = -work[(size + a) * wide + size + b];
    }
    return logDeterminant;
  }

  /** What the data add to the precision of the rest's standard normals, with the main term integrated out. */
  private restPrecision(): Matrix {
    const { parts, precision, basis, covariance } = this;
    const { size, levels, width } = parts;
    const { cross, rest } = this.moments;
    if (width === 0) return matrix(0, 0);
    if (basis && covariance.terms.length === 1) {
      const diagonal = new Float64Array(width);
      rest.places.forEach(
        (place, k) => (diagonal[place % width] = precision * rest.values[k] * covariance.roots[0].data[0] ** 2),
      );
      return crossProduct(basis.features, diagonal);
    }
    const raw = matrix(width, width);
    rest.places.forEach((place, k) => (raw.data[place] = precision * rest.values[k]));
    const passed = new Float64Array(size);
    for (let level = 0; level < levels; level++) {
      for (let entry = cross.starts[level]; entry < cross.starts[level + 1]; entry++) {
        this.throughMain(level, cross.values, entry * size, passed, 0);
        this.subtractCross(level, passed, 0, raw.data, cross.columns[entry] * width, precision);
      }
    }
    return this.whiten(transpose(this.whiten(raw)));
  }

  /** out = the level's conditional covariance times `values`, over σ². */
  private throughMain(level: number, values: ArrayLike<number>, from: number, out: Float64Array, to: number): void {
    const { size } = this.parts;
    for (let a = 0, at = level * size * size; a < size; a++) {
      let total = 0;
      for (let b = 0; b < size; b++) total += this.mainCovariances[at++] * values[from + b];
      out[to + a] = this.precision * total;
    }
  }

  /** Takes `factor` times the level's cross moments with `values` from a vector over the rest. */
  private subtractCross(
    level: number,
    values: Float64Array,
    from: number,
    out: Float64Array,
    to: number,
    factor: number,
  ): void {
    const { size } = this.parts;
    const { starts, columns, values: cross } = this.moments.cross;
    for (let entry = starts[level]; entry < starts[level + 1]; entry++)
      for (let a = 0; a < size; a++) out[to + columns[entry]] -= factor * cross[entry * size + a] * values[from + a];
  }

  /** Λ′ M, for a matrix with a row for each of the rest's effects. */
  private whiten({ cols, data }: Matrix): Matrix {
    const { parts, basis, covariance } = this;
    const out = matrix(parts.width + (basis ? basis.features.cols - basis.features.rows : 0), cols);
    for (const { t, from } of parts.others) {
      const { levels, sites } = covariance.terms[t];
      const { cols: size, data: root } = covariance.roots[t];
      if (sites && basis) {
        const projected = multiplyTransposed(basis.features, matrix(levels, cols, data.subarray(from * cols)));
        out.data.set(
          projected.data.map((value) => root[0] * value),
          from * cols,
        );
        continue;
      }
      for (let first = from; first < from + levels * size; first += size) {
        for (let a = 0; a < size; a++)
          for (let b = 0; b <= a; b++)
            for (let j = 0; j < cols; j++)
              out.data[(first + b) * cols + j] += root[a * size + b] * data[(first + a) * cols + j];
      }
    }
    return out;
  }

  /** From each term's Z′ W w. */
  solve(sums: ArrayLike<number>[]): Solution {
    const { parts, precision, basis, covariance } = this;
    const { size, levels, others, width } = parts;
    const main = new Float64Array(levels * size);
    for (let level = 0; level < levels; level++) this.throughMain(level, sums[0], level * size, main, level * size);
    if (width === 0) return { effects: size > 0 ? [main] : [], white: new Float64Array(0) };

    const pull = new Float64Array(width);
    for (const { t, from } of others) pull.set(sums[t], from);
    for (let level = 0; level < levels; level++) this.subtractCross(level, main, level * size, pull, 0, 1);
    const white = choleskySolve(
      this.restRoot,
      this.whiten(
        matrix(
          width,
          1,
          pull.map((value) => precision * value),
        ),
      ).data,
    );
    const rest = new Float64Array(width);
    const effects = others.map(({ t, from }) => {
      const { cols, data: root } = covariance.roots[t];
      const own = rest.subarray(from, from + covariance.terms[t].levels * cols);
      if (basis && covariance.terms[t].sites)
        return multiplyVector(
          basis.features,
          white.subarray(from).map((value) => root[0] * value),
          own,
        );
      for (let at = 0; at < own.length; at++)
        for (let a = at % cols, b = 0; b <= a; b++) own[at] += root[a * cols + b] * white[from + at - a + b];
      return own;
    });
    const { starts, columns, values } = this.moments.cross;
    const left = new Float64Array(size);
    for (let level = 0; level < levels; level++) {
      for (let a = 0; a < size; a++) {
        left[a] = sums[0][level * size + a];
        for (let entry = starts[level]; entry < starts[level + 1]; entry++)
          left[a] -= values[entry * size + a] * rest[columns[entry]];
      }
      this.throughMain(level, left, 0, main, level * size);
    }
    return { effects: size > 0 ? [main, ...effects] : effects, white };
  }

  /** The variance of each row's random part given the rest: exact with one grouping factor, and cheap with any. */
  mainVariances({ n, codes, z }: Layout): Float64Array {
    const { size } = this.parts;
    const variances = new Float64Array(n);
    for (let i = 0; i < n && size > 0; i++) {
      for (let a = 0, at = codes[0][i] * size * size; a < size; a++)
        for (let b = 0; b < size; b++)
          variances[i] += z[0][i * size + a] * this.mainCovariances[at++] * z[0][i * size + b];
    }
    return variances;
  }

  /** A row's random part: its mean and variance given the data, and its variance without them. */
  randomPart(
    loadings: Loading[],
    { effects, white }: Solution,
  ): { mean: number; variance: number; priorVariance: number } {
    const { parts, covariance, basis } = this;
    const { size, width, others } = parts;
    const raw = new Float64Array(width);
    const atPlace = new Float64Array(white.length);
    let mean = 0;
    let variance = 0;
    let priorVariance = 0;
    loadings.forEach(({ level, z, place }, t) => {
      let prior = 0;
      for (let b = 0; b < z.length; b++) prior += covariance.loading(t, z, 0, b) ** 2;
      priorVariance += prior;
      const from = others.find((other) => other.t === t)?.from;
      if (level < 0) {
        const features = place && basis?.featuresAt(place).map((value) => value * covariance.roots[t].data[0]);
        if (features) atPlace.set(features, from);
        variance += Math.max(0, prior - (features ? dot(features, features) : 0));
        return;
      }
      for (let a = 0; a < z.length; a++) mean += z[a] * effects[t][level * z.length + a];
      if (from !== undefined) {
        for (let a = 0; a < z.length; a++) raw[from + level * z.length + a] += z[a];
        return;
      }
      const passed = new Float64Array(size);
      this.throughMain(level, z, 0, passed, 0);
      variance += dot(passed, z) / this.precision;
      if (width > 0) this.subtractCross(level, passed, 0, raw, 0, 1);
    });
    if (width === 0) return { mean, variance, priorVariance };
    const spread = solveLower(
      this.restRoot,
      this.whiten(matrix(width, 1, raw)).data.map((value, k) => value + atPlace[k]),
    );
    return { mean: mean + dot(atPlace, white), variance: variance + dot(spread, spread), priorVariance };
  }
}
