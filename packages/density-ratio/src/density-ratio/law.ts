// The fitted law of one variable in one sample.
import type { Banded, FittedLaw } from "@estimand/bernstein";
import { argsort, countAtMost, countBelow, dot } from "@estimand/core-linalg";
import { normalCritical, normalDensity, type Random } from "@estimand/probability";
import type { Cells, FittedMean, Fusion, Partition } from "./fusion";
import { probabilityInterval, type IntervalRule } from "./intervals";

/** A normal kernel is nothing, to rounding, beyond this many bandwidths. */
const REACH = 8.5;

/** Cells in ascending order of the variable, each with its mean, its greatest value and its count of points. */
export interface Scale extends Partition {
  centres: Float64Array;
  ends: Float64Array;
  sizes: Float64Array;
}

/** A cell for each distinct value or, with a `width`, for each run of values no wider than that. */
export function scaleOf(values: Float64Array, width: number = 0, order: Int32Array = argsort(values)): Scale {
  const cellOf = new Int32Array(values.length);
  const [centres, ends, sizes] = [0, 1, 2].map(() => new Float64Array(values.length));
  let last = -1;
  for (let k = 0, start = -Infinity; k < order.length; k++) {
    const value = values[order[k]];
    if (value - start > width) centres[++last] = start = value;
    cellOf[order[k]] = last;
    centres[last] += (value - centres[last]) / ++sizes[last];
    ends[last] = value;
  }
  const count = last + 1;
  return { cellOf, count, centres: centres.slice(0, count), ends: ends.slice(0, count), sizes: sizes.slice(0, count) };
}

export class SampleLaw implements FittedLaw {
  readonly bandwidth: number;
  private readonly cells: Cells;
  private readonly cumulative: Float64Array;

  constructor(
    private readonly fusion: Fusion,
    sample: number,
    readonly scale: Scale,
    private readonly rule: IntervalRule,
    bandwidth?: number,
  ) {
    this.cells = fusion.cells(sample, scale);
    this.cumulative = this.cells.masses.slice();
    for (let c = 1; c < scale.count; c++) this.cumulative[c] += this.cumulative[c - 1];
    this.bandwidth = bandwidth ?? this.referenceBandwidth();
  }

  /** The normal reference rule, on the fitted law and the pooled size. */
  private referenceBandwidth(): number {
    const { masses } = this.cells;
    const { centres, cellOf } = this.scale;
    const mean = dot(masses, centres);
    let variance = 0;
    for (let c = 0; c < masses.length; c++) variance += masses[c] * (centres[c] - mean) ** 2;
    const sd = Math.sqrt(variance);
    return 1.06 * cellOf.length ** -0.2 * (Math.min(sd, (this.quantileAt(0.75) - this.quantileAt(0.25)) / 1.34) || sd);
  }

  /** The mass at or below `x`, or that above it, which is summed on its own to keep its digits. */
  mass(x: number, side: "below" | "above"): FittedMean {
    const [heights, split] = [new Float64Array(this.scale.count), countAtMost(this.scale.ends, x)];
    return this.fusion.mean(this.cells, side === "below" ? heights.fill(1, 0, split) : heights.fill(1, split));
  }

  probability(x: number, side: "below" | "above"): Banded {
    const mass = this.mass(x, side);
    return probabilityInterval(mass.value, this.fusion.standardError([mass]), this.rule);
  }

  cdf(x: number): Banded {
    return x >= this.scale.ends[this.scale.count - 1]
      ? { value: 1, lower: NaN, upper: NaN }
      : this.probability(x, "below");
  }

  private kernels(x: number): Float64Array {
    const { bandwidth } = this;
    const { centres } = this.scale;
    const heights = new Float64Array(centres.length);
    for (
      let c = countBelow(centres, x - REACH * bandwidth), end = countAtMost(centres, x + REACH * bandwidth);
      c < end;
      c++
    )
      heights[c] = normalDensity((x - centres[c]) / bandwidth) / bandwidth;
    return heights;
  }

  densityAt(x: number): number {
    return dot(this.kernels(x), this.cells.masses);
  }

  /** The band is symmetric in the square root, which steadies a kernel estimate's variance. */
  density(x: number): Banded {
    const mean = this.fusion.mean(this.cells, this.kernels(x));
    const root = Math.sqrt(mean.value);
    const margin = root > 0 ? (normalCritical(this.rule.level) * this.fusion.standardError([mean])) / (2 * root) : NaN;
    return { value: mean.value, lower: Math.max(0, root - margin) ** 2, upper: (root + margin) ** 2 };
  }

  /** Linear between the pooled points, of which tied ones each have a step. */
  quantileAt(probability: number): number {
    const { ends, sizes, count } = this.scale;
    const c = Math.min(count - 1, countBelow(this.cumulative, probability));
    if (c === 0) return ends[0];
    const share = ((probability - this.cumulative[c - 1]) * sizes[c]) / this.cells.masses[c];
    return share < 1 ? ends[c - 1] + share * (ends[c] - ends[c - 1]) : ends[c];
  }

  /** A quantile's error is that of the distribution function there, times `slope`. */
  quantileParts(probability: number): { value: number; mass: FittedMean; slope: number } {
    const value = this.quantileAt(probability);
    return { value, mass: this.mass(value, "below"), slope: 1 / this.densityAt(value) };
  }

  /** Woodruff's (1952) interval: that of the distribution function, read backwards. It is open past the last point. */
  quantileInterval(probability: number, massError: number): Banded {
    const { lower, upper } = probabilityInterval(probability, massError, { ...this.rule, interval: "logit" });
    const isKnown = massError > 1e-7 * Math.min(probability, 1 - probability);
    return {
      value: this.quantileAt(probability),
      lower: !isKnown ? NaN : lower < this.cumulative[0] / this.scale.sizes[0] ? -Infinity : this.quantileAt(lower),
      upper: !isKnown ? NaN : 1 - upper < this.topMass() ? Infinity : this.quantileAt(upper),
    };
  }

  private topMass(): number {
    const last = this.scale.count - 1;
    return this.cells.masses[last] / this.scale.sizes[last];
  }

  quantile(probability: number): Banded {
    return this.quantileInterval(
      probability,
      this.fusion.standardError([this.mass(this.quantileAt(probability), "below")]),
    );
  }

  /** One of the pooled points, by its fitted mass. */
  draw(random: Random): number {
    return this.scale.ends[Math.min(this.scale.count - 1, countBelow(this.cumulative, random.uniform()))];
  }
}
