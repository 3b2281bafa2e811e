import {
  componentDensities,
  densityBasis,
  percentileBand,
  type Banded,
  type FittedLaw,
} from "@estimand/bernstein/engine";
import { countBelow, dot, fromRows, multiply, transpose } from "@estimand/core-linalg";
import { findRoot } from "@estimand/optim";
import { gaussLegendre, sample, type Random } from "@estimand/probability";
import { tiltFunction, type Tilt, type TiltAt } from "./tilt";

export interface Mixture {
  weights: number[];
  /** Of the standardised terms, from the baseline to the other sample. */
  alpha: number[];
}

export interface TwoSampleModel extends Mixture {
  variable: string;
  /** The control, and then the case. */
  samples: string[];
  /** Which of them the Bernstein density is of. */
  baseline: number;
  tilt: Tilt;
  draws: Mixture[];
}

const PANEL_RULE = gaussLegendre(4);

/** The distribution function on [0, 1] at the ends of equal panels, as it integrates: the last entry is near 1. */
export type Cumulative = Float64Array;

/** The densities of mixtures of one degree at some points: a row for each mixture. Without `tiltAt`, the baseline's. */
function densitiesAt(mixtures: Mixture[], units: ArrayLike<number>, tiltAt?: TiltAt): Float64Array {
  const basis = densityBasis(mixtures[0].weights.length - 1, units);
  const { data } = multiply(fromRows(mixtures.map(({ weights }) => weights)), transpose(basis));
  if (!tiltAt) return data;
  const logRatios = multiply(fromRows(mixtures.map(({ alpha }) => alpha)), transpose(tiltAt(units))).data;
  for (let at = 0; at < data.length; at++) if (data[at] > 0) data[at] *= Math.exp(logRatios[at]);
  return data;
}

export function tabulate(mixtures: Mixture[], tiltAt?: TiltAt): Cumulative[] {
  if (mixtures.length === 0) return [];
  const panels = Math.max(128, 2 * mixtures[0].weights.length);
  const order = PANEL_RULE.nodes.length;
  const nodes = sample(panels * order, (i) => (Math.floor(i / order) + PANEL_RULE.nodes[i % order]) / panels);
  const densities = densitiesAt(mixtures, nodes, tiltAt);
  return mixtures.map((_, k) => {
    const table = new Float64Array(panels + 1);
    for (let panel = 0, at = k * nodes.length; panel < panels; panel++) {
      table[panel + 1] = table[panel];
      for (let j = 0; j < order; j++) table[panel + 1] += (PANEL_RULE.weights[j] * densities[at++]) / panels;
    }
    return table;
  });
}

export function interpolateCdf(table: Cumulative, u: number): number {
  const panels = table.length - 1;
  const panel = Math.min(panels - 1, Math.floor(u * panels));
  return (table[panel] + (u * panels - panel) * (table[panel + 1] - table[panel])) / table[panels];
}

export function interpolateQuantile(table: Cumulative, probability: number): number {
  const mass = probability * table[table.length - 1];
  const panel = Math.max(0, countBelow(table, mass) - 1);
  return (panel + (mass - table[panel]) / (table[panel + 1] - table[panel])) / (table.length - 1);
}

/** One sample's law (Guan 2021, equations 5 and 6). The estimate is exact; the bands interpolate in tables. */
export class TiltedLaw implements FittedLaw {
  readonly table: Cumulative;
  private readonly tiltAt?: TiltAt;
  private drawnTables?: Cumulative[];

  constructor(
    private readonly model: TwoSampleModel,
    sample: number,
    private readonly level: number,
  ) {
    if (sample !== model.baseline) this.tiltAt = tiltFunction(model.tilt);
    [this.table] = tabulate([model], this.tiltAt);
  }

  private get tables(): Cumulative[] {
    return (this.drawnTables ??= tabulate(this.model.draws, this.tiltAt));
  }

  private unitCdf(u: number): number {
    const panels = this.table.length - 1;
    const panel = Math.floor(u * panels);
    const width = u - panel / panels;
    const nodes = PANEL_RULE.nodes.map((node) => panel / panels + width * node);
    const rest = width > 0 ? width * dot(PANEL_RULE.weights, densitiesAt([this.model], nodes, this.tiltAt)) : 0;
    return Math.min(1, (this.table[panel] + rest) / this.table[panels]);
  }

  density(x: number): Banded {
    const { tilt, draws } = this.model;
    const [a, b] = tilt.support;
    const u = (x - a) / (b - a);
    if (u < 0 || u > 1) return percentileBand(0, new Float64Array(draws.length), this.level);
    const terms = this.tiltAt?.([u]).data;
    const heightOf = ({ weights, alpha }: Mixture, basis: Float64Array): number => {
      const height = dot(weights, basis) / (b - a);
      return terms && height > 0 ? height * Math.exp(dot(alpha, terms)) : height;
    };
    const [own, drawn] = [this.model, draws[0] ?? this.model].map(({ weights }) =>
      componentDensities(weights.length - 1, u),
    );
    const heights = draws.map((draw) => heightOf(draw, drawn));
    return percentileBand(heightOf(this.model, own), heights, this.level);
  }

  cdf(x: number): Banded {
    const [a, b] = this.model.tilt.support;
    const u = Math.min(1, Math.max(0, (x - a) / (b - a)));
    const drawn = this.tables.map((table) => interpolateCdf(table, u));
    return percentileBand(this.unitCdf(u), drawn, this.level);
  }

  quantile(probability: number): Banded {
    const [a, b] = this.model.tilt.support;
    const unit = findRoot((u) => this.unitCdf(u) - probability, 0, 1, 1e-12);
    const drawn = this.tables.map((table) => a + (b - a) * interpolateQuantile(table, probability));
    return percentileBand(a + (b - a) * unit, drawn, this.level);
  }

  draw(random: Random): number {
    const [a, b] = this.model.tilt.support;
    return a + (b - a) * interpolateQuantile(this.table, random.uniform());
  }
}

export function lawsOf(model: TwoSampleModel, level: number): Map<string, TiltedLaw> {
  return new Map(model.samples.map((name, k) => [name, new TiltedLaw(model, k, level)]));
}
