// Which random effects each row has, and their covariance as a function of the parameters.
import { matrix, take, type Matrix } from "@estimand/core-linalg";
import { sample, type Random } from "@estimand/probability";
import { siteBasis, siteCorrelation, squaredDistance, type Sites } from "./spatial";

/** The effects of one grouping factor, or the spatial field, whose levels are its sites. */
export interface Term {
  levels: number;
  /** For each of a level's effects, its block. Effects in different blocks are independent. */
  blocks: number[];
  sites?: Sites;
}

/** The first term is the largest grouping factor, if there is one, and a spatial term is the last. */
export interface Layout {
  n: number;
  terms: Term[];
  /** For each term: each row's level, and its row of the design of that level's effects. */
  codes: Int32Array[];
  z: Float64Array[];
}

/** One term's part of a layout. */
export type TermRows = { term: Term; codes: Int32Array; z: Float64Array };

export function layoutOf(n: number, parts: TermRows[]): Layout {
  return {
    n,
    terms: parts.map(({ term }) => term),
    codes: parts.map(({ codes }) => codes),
    z: parts.map(({ z }) => z),
  };
}

export function takeLayout({ terms, codes, z }: Layout, rows: Int32Array): Layout {
  return {
    n: rows.length,
    terms,
    codes: codes.map((all) => new Int32Array(take(all, rows))),
    z: terms.map(({ blocks: { length } }, t) =>
      sample(rows.length * length, (at) => z[t][rows[Math.floor(at / length)] * length + (at % length)]),
    ),
  };
}

/** The places in a term's lower triangular factor that are parameters. */
function freeEntries({ blocks }: Term): [number, number][] {
  return blocks.flatMap((block, a) =>
    blocks.flatMap((other, b): [number, number][] => (b <= a && other === block ? [[a, b]] : [])),
  );
}

const START_LOG_RANGE = Math.log(0.25);
const LOG_RANGE_BOUNDS = [Math.log(0.002), Math.log(20)];

/** The parameters are each term's free entries in turn, and then a spatial term's log range. */
export function startingParameters(terms: Term[], sd: number): { start: number[]; lower: number[]; upper: number[] } {
  const start = terms.flatMap((term) =>
    freeEntries(term).map(([a, b]) => (a === b ? sd / Math.sqrt(term.blocks.length) : 0)),
  );
  const lower = start.map(() => -Infinity);
  const upper = start.map(() => Infinity);
  if (!terms.at(-1)?.sites) return { start, lower, upper };
  return {
    start: [...start, START_LOG_RANGE],
    lower: [...lower, LOG_RANGE_BOUNDS[0]],
    upper: [...upper, LOG_RANGE_BOUNDS[1]],
  };
}

export const isRangeAtBound = (range: number): boolean =>
  LOG_RANGE_BOUNDS.some((bound) => Math.abs(Math.log(range) - bound) < 1e-6);

/** A level's effects are its term's `root` times independent standard normals. */
export class Covariance {
  readonly roots: Matrix[];
  readonly range: number;
  private readonly entries: [number, number][][];
  private readonly count: number;

  constructor(
    readonly terms: Term[],
    parameters: ArrayLike<number>,
  ) {
    let at = 0;
    this.entries = terms.map(freeEntries);
    this.roots = terms.map(({ blocks: { length } }, t) => {
      const root = matrix(length, length);
      for (const [a, b] of this.entries[t]) root.data[a * length + b] = parameters[at++];
      return root;
    });
    this.count = at;
    this.range = terms.at(-1)?.sites ? Math.exp(parameters[at]) : NaN;
  }

  /** Entry b of the root's transpose times the design row at `from`. */
  loading(t: number, z: ArrayLike<number>, from: number, b: number): number {
    const { cols, data } = this.roots[t];
    let total = 0;
    for (let a = b; a < cols; a++) total += data[a * cols + b] * z[from + a];
    return total;
  }

  /** The covariance of two rows' random parts. With `gradient`, adds `weight` times its derivatives to that. */
  between({ codes, z }: Layout, i: number, j: number, gradient?: Float64Array, weight: number = 0): number {
    let total = 0;
    for (let t = 0, at = 0; t < codes.length; at += this.entries[t++].length) {
      const { sites } = this.terms[t];
      if (codes[t][i] !== codes[t][j] && !sites) continue;
      const size = this.roots[t].cols;
      const squares = sites && i !== j ? squaredDistance(sites.places[codes[t][i]], sites.places[codes[t][j]]) : 0;
      const correlation = squares === 0 ? 1 : siteCorrelation(squares, this.range);
      let own = 0;
      for (let b = 0; b < size; b++)
        own += correlation * this.loading(t, z[t], i * size, b) * this.loading(t, z[t], j * size, b);
      total += own;
      if (!gradient) continue;
      const entries = this.entries[t];
      for (let k = 0; k < entries.length; k++) {
        const a = entries[k][0];
        const b = entries[k][1];
        const slope =
          z[t][i * size + a] * this.loading(t, z[t], j * size, b) +
          z[t][j * size + a] * this.loading(t, z[t], i * size, b);
        gradient[at + k] += weight * correlation * slope;
      }
      if (sites) gradient[this.count] += (weight * own * squares) / this.range ** 2;
    }
    return total;
  }

  /** Each row's total standard deviation. */
  totalSds(layout: Layout, noiseSd: number): Float64Array {
    const sds = new Float64Array(layout.n);
    for (let i = 0; i < layout.n; i++) sds[i] = Math.sqrt(noiseSd * noiseSd + this.between(layout, i, i));
    return sds;
  }

  /** Every level's effects, from their prior. */
  drawEffects(random: Random): Float64Array[] {
    return this.terms.map(({ levels, sites }, t) => {
      const { cols, data } = this.roots[t];
      const basis = sites && siteBasis(sites, this.range).features;
      const white = sample(basis?.cols ?? levels * cols, () => random.normal());
      return sample(levels * cols, (at) => {
        const a = at % cols;
        let total = 0;
        if (basis) for (let b = 0; b < basis.cols; b++) total += data[0] * basis.data[at * basis.cols + b] * white[b];
        else for (let b = 0; b <= a; b++) total += data[a * cols + b] * white[at - a + b];
        return total;
      });
    });
  }
}

/** Z b: each row's random part. */
export function randomParts({ n, terms, codes, z }: Layout, effects: Float64Array[]): Float64Array {
  const parts = new Float64Array(n);
  for (let t = 0; t < terms.length; t++) {
    const size = terms[t].blocks.length;
    const code = codes[t];
    const design = z[t];
    const effect = effects[t];
    for (let i = 0; i < n; i++)
      for (let a = 0; a < size; a++) parts[i] += design[i * size + a] * effect[code[i] * size + a];
  }
  return parts;
}

/** Z′ w, for each term. */
export function levelSums({ n, terms, codes, z }: Layout, w: Float64Array): Float64Array[] {
  return terms.map(({ levels, blocks: { length: size } }, t) => {
    const sums = new Float64Array(levels * size);
    const code = codes[t];
    const design = z[t];
    for (let i = 0; i < n; i++) for (let a = 0; a < size; a++) sums[code[i] * size + a] += design[i * size + a] * w[i];
    return sums;
  });
}
