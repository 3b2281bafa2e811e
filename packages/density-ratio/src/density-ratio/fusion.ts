// Means under each sample's fitted law, with their variances: probabilities and kernel densities are all such means.
import { countAtMost, countBelow, dot, fromColumns, multiplyVector, type Matrix } from "@estimand/core-linalg";
import { sharesOf } from "../engine/tilts/likelihood";
import type { Pooled } from "../engine/tilts/pooled";
import { fixedSizeCovariance, type RatioFit } from "../engine/tilts/solve";
import { parameterInfluence, seriesCovariance, type Dependence } from "./dependence";

/** Sets of pooled points on which a function is constant. */
export interface Partition {
  cellOf: Int32Array;
  count: number;
}

/** One sample's law on a partition. */
export interface Cells extends Partition {
  sample: number;
  masses: Float64Array;
  /** The sums of the points' squared masses. */
  squares: Float64Array;
  /** A row for each cell: the derivative of its mass in θ. */
  gradients: Float64Array;
}

export interface FittedMean {
  cells: Cells;
  /** The function's value in each cell. */
  heights: Float64Array;
  value: number;
  square: number;
  gradient: Float64Array;
}

export type Side = "below" | "above";

export type Tails = (sample: number, x: number, side: Side) => FittedMean;

export type FittedRatios = Pick<RatioFit, "parameters" | "theta" | "inverse">;

export class Fusion {
  readonly shares: Matrix;
  /** Whether the rectangular window gave some mean a negative variance, so that Bartlett's took its place there. */
  fellBack = false;
  private readonly series?: {
    dependence: Dependence;
    influence: Matrix;
    covariance: ReturnType<typeof seriesCovariance>;
  };

  constructor(
    readonly pooled: Pooled,
    readonly fit: FittedRatios,
    dependence?: Dependence,
  ) {
    this.shares = sharesOf(pooled, fit);
    if (!dependence) return;
    const influence = parameterInfluence(pooled, fit.parameters, this.shares, fit.inverse);
    this.series = { dependence, influence, covariance: seriesCovariance(pooled) };
  }

  get dependence(): Dependence | undefined {
    return this.series?.dependence;
  }

  parameterCovariance(): Matrix {
    const { series, fit, pooled } = this;
    return series
      ? series.covariance(series.influence, series.dependence)
      : fixedSizeCovariance(fit.inverse, fit.parameters, pooled.sizes);
  }

  masses(sample: number, { cellOf, count }: Partition): Float64Array {
    const { rows, cols, data } = this.shares;
    const masses = new Float64Array(count);
    const perRow = 1 / this.pooled.sizes[sample];
    for (let i = 0; i < rows; i++) masses[cellOf[i]] += data[i * cols + sample] * perRow;
    return masses;
  }

  cells(sample: number, { cellOf, count }: Partition): Cells {
    const { rows, cols, data } = this.pooled.x;
    const { cols: samples, data: shares } = this.shares;
    const owners = Int32Array.from(this.fit.parameters, (parameter) => parameter.sample);
    const columns = Int32Array.from(this.fit.parameters, ({ column }) => column);
    const isOwn = Float64Array.from(owners, (owner) => Number(owner === sample));
    const size = owners.length;
    const perRow = 1 / this.pooled.sizes[sample];
    const masses = new Float64Array(count);
    const squares = new Float64Array(count);
    const gradients = new Float64Array(count * size);
    for (let i = 0; i < rows; i++) {
      const mass = shares[i * samples + sample] * perRow;
      masses[cellOf[i]] += mass;
      squares[cellOf[i]] += mass * mass;
      for (let a = 0, at = cellOf[i] * size; a < size; a++)
        gradients[at + a] += mass * (isOwn[a] - shares[i * samples + owners[a]]) * data[i * cols + columns[a]];
    }
    return { cellOf, count, sample, masses, squares, gradients };
  }

  mean(cells: Cells, heights: Float64Array): FittedMean {
    const { masses, squares, gradients } = cells;
    const gradient = new Float64Array(this.fit.parameters.length);
    let value = 0;
    let square = 0;
    for (let c = 0; c < heights.length; c++) {
      const height = heights[c];
      if (height === 0) continue;
      value += height * masses[c];
      square += height * height * squares[c];
      for (let a = 0, at = c * gradient.length; a < gradient.length; a++) gradient[a] += height * gradients[at + a];
    }
    return { cells, heights, value, square, gradient };
  }

  /** The mass at or below `x`, or that above it, which is summed on its own to keep its digits. The cells ascend to `ends`. */
  tail(cells: Cells, ends: Float64Array, x: number, side: Side): FittedMean {
    const heights = new Float64Array(cells.count);
    const split = countAtMost(ends, x);
    return this.mean(cells, side === "below" ? heights.fill(1, 0, split) : heights.fill(1, split));
  }

  /** Tails of `values` at the `cuts` only, which is far less work than a cell for each distinct value. */
  tailsAt(values: Float64Array, cuts: number[]): Tails {
    const ends = Float64Array.from(new Set([...cuts, Infinity])).sort();
    const cellOf = new Int32Array(values.length);
    for (let i = 0; i < values.length; i++) cellOf[i] = countBelow(ends, values[i]);
    const cells = this.pooled.sizes.map((_, sample) => this.cells(sample, { cellOf, count: ends.length }));
    return (sample, x, side) => this.tail(cells[sample], ends, x, side);
  }

  /** Of Σ weight × mean. Equations 1.16 and 2.10 of Zhang (2024), for any samples and any functions. */
  standardError(means: FittedMean[], weights: number[] = [1]): number {
    const combined = (of: (mean: FittedMean) => number): number => dot(weights, means.map(of));
    const gradient = this.fit.theta.map((_, a) => combined((mean) => mean.gradient[a]));
    if (this.series) {
      const terms = multiplyVector(this.series.influence, gradient);
      return Math.sqrt(this.sumVariance(this.addPointTerms(means, weights, terms)));
    }
    const terms = means.length > 1 && this.addPointTerms(means, weights, new Float64Array(this.shares.rows));
    let variance = terms ? dot(terms, terms) : weights[0] ** 2 * means[0].square;
    this.pooled.sizes.forEach((size, k) => {
      variance -= combined(({ cells, value }) => (cells.sample === k ? value : 0)) ** 2 / size;
    });
    return Math.sqrt(Math.max(0, variance + dot(gradient, multiplyVector(this.fit.inverse, gradient))));
  }

  /** The variance of the sum of a term for each row, allowing for dependence; NaN for independent rows. */
  sumVariance(terms: Float64Array): number {
    if (!this.series) return NaN;
    const { covariance, dependence } = this.series;
    const column = fromColumns([terms]);
    const variance = covariance(column, dependence).data[0];
    if (variance >= 0) return variance;
    const bartlett = covariance(column, { ...dependence, kernel: "bartlett" }).data[0];
    this.fellBack ||= bartlett > 1e-20;
    return Math.max(0, bartlett);
  }

  private addPointTerms(means: FittedMean[], weights: number[], terms: Float64Array): Float64Array {
    const { cols, data } = this.shares;
    means.forEach(({ cells: { sample, cellOf }, heights }, j) => {
      const factor = weights[j] / this.pooled.sizes[sample];
      for (let i = 0; i < terms.length; i++) terms[i] += factor * heights[cellOf[i]] * data[i * cols + sample];
    });
    return terms;
  }
}
