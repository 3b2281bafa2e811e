// The fitted law of one variable in one sample.
import type { Banded, FittedLaw } from "@estimand/bernstein/engine";
import { argsort, countAtMost, countBelow, dot } from "@estimand/core-linalg";
import { NO_INTERVAL, normalCritical, normalDensity, robustSpread, type Random } from "@estimand/probability";
import type { Cells, FittedMean, Fusion, Partition, Side } from "./fusion";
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

function runningTotals(masses: Float64Array): Float64Array {
  const totals = new Float64Array(masses.length);
  for (let c = 0, total = 0; c < masses.length; c++) totals[c] = total += masses[c];
  return totals;
}

export class SampleLaw implements FittedLaw {
  readonly bandwidth: number;
  private readonly masses: Float64Array;
  private readonly cumulative: Float64Array;
  private knownCells?: Cells;

  constructor(
    private readonly fusion: Fusion,
    private readonly sample: number,
    readonly scale: Scale,
    private readonly rule: IntervalRule,
    bandwidth?: number,
  ) {
    this.masses = fusion.masses(sample, scale);
    this.cumulative = runningTotals(this.masses);
    this.bandwidth = bandwidth ?? this.referenceBandwidth();
  }

  /** Only intervals need these, and they cost a gradient for each cell. */
  private get cells(): Cells {
    return (this.knownCells ??= this.fusion.cells(this.sample, this.scale));
  }

  /** The normal reference rule, on the fitted law and the pooled size. */
  private referenceBandwidth(): number {
    const { masses } = this;
    const { centres, cellOf } = this.scale;
    const mean = dot(masses, centres);
    let variance = 0;
    for (let c = 0; c < masses.length; c++) variance += masses[c] * (centres[c] - mean) * (centres[c] - mean);
    const quartileRange = this.quantileAt(0.75) - this.quantileAt(0.25);
    return 1.06 * cellOf.length ** -0.2 * robustSpread(Math.sqrt(variance), quartileRange);
  }

  private mass(x: number, side: Side): FittedMean {
    return this.fusion.tail(this.cells, this.scale.ends, x, side);
  }

  probability(x: number, side: Side): Banded {
    const mass = this.mass(x, side);
    return probabilityInterval(mass.value, this.fusion.standardError([mass]), this.rule);
  }

  cdf(x: number): Banded {
    return x >= this.scale.ends[this.scale.count - 1]
      ? { value: 1, lower: NaN, upper: NaN }
      : this.probability(x, "below");
  }

  /** The kernel estimate at `x`. `heights`, if given, takes the kernel's height in each cell. */
  densityAt(x: number, heights?: Float64Array): number {
    const { bandwidth, masses } = this;
    const { centres } = this.scale;
    const end = countAtMost(centres, x + REACH * bandwidth);
    let total = 0;
    for (let c = countBelow(centres, x - REACH * bandwidth); c < end; c++) {
      const height = normalDensity((x - centres[c]) / bandwidth) / bandwidth;
      total += height * masses[c];
      if (heights) heights[c] = height;
    }
    return total;
  }

  /** The band is symmetric in the square root, which steadies a kernel estimate's variance. */
  density(x: number): Banded {
    const heights = new Float64Array(this.scale.count);
    const root = Math.sqrt(this.densityAt(x, heights));
    const mean = this.fusion.mean(this.cells, heights);
    const margin = root > 0 ? (normalCritical(this.rule.level) * this.fusion.standardError([mean])) / (2 * root) : NaN;
    return { value: mean.value, lower: Math.max(0, root - margin) ** 2, upper: (root + margin) ** 2 };
  }

  /** Linear between the pooled points, of which tied ones each have a step. */
  quantileAt(probability: number): number {
    const { ends, sizes, count } = this.scale;
    const c = Math.min(count - 1, countBelow(this.cumulative, probability));
    if (c === 0) return ends[0];
    const share = ((probability - this.cumulative[c - 1]) * sizes[c]) / this.masses[c];
    return share < 1 ? ends[c - 1] + share * (ends[c] - ends[c - 1]) : ends[c];
  }

  /** Woodruff's (1952) interval: that of the distribution function, read backwards. It is open past the last point. */
  quantileInterval(probability: number, massError: number): Banded {
    const { lower, upper } = probabilityInterval(probability, massError, { ...this.rule, interval: "logit" });
    const value = this.quantileAt(probability);
    if (!(massError > 1e-7 * Math.min(probability, 1 - probability))) return { value, ...NO_INTERVAL };
    const { sizes, count } = this.scale;
    return {
      value,
      lower: lower < this.cumulative[0] / sizes[0] ? -Infinity : this.quantileAt(lower),
      upper: 1 - upper < this.masses[count - 1] / sizes[count - 1] ? Infinity : this.quantileAt(upper),
    };
  }

  quantile(probability: number): Banded {
    const mass = this.mass(this.quantileAt(probability), "below");
    return this.quantileInterval(probability, this.fusion.standardError([mass]));
  }

  /** One of the pooled points, by its fitted mass. */
  draw(random: Random): number {
    return this.scale.ends[Math.min(this.scale.count - 1, countBelow(this.cumulative, random.uniform()))];
  }
}
