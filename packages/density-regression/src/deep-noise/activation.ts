// Piecewise linear activations, and the exact conditional draw of a unit's input that they allow.
import type { Kinks } from "@estimand/neural";
import type { Random } from "@estimand/probability";

/** h(v) = slope v + intercept, from `from` up to `to`. */
export interface Piece {
  from: number;
  to: number;
  slope: number;
  intercept: number;
}

const piece = (from: number, to: number, slope: number, intercept: number): Piece => ({ from, to, slope, intercept });

export const ACTIVATIONS = ["hard-tanh", "relu", "leaky-relu", "hard-sigmoid"] as const;
export type ActivationName = (typeof ACTIVATIONS)[number];

export function piecesOf(name: ActivationName | "identity"): Piece[] {
  switch (name) {
    case "hard-tanh":
      return [piece(-Infinity, -1, 0, -1), piece(-1, 1, 1, 0), piece(1, Infinity, 0, 1)];
    case "hard-sigmoid":
      return [piece(-Infinity, -3, 0, 0), piece(-3, 3, 1 / 6, 0.5), piece(3, Infinity, 0, 1)];
    case "identity":
      return [piece(-Infinity, Infinity, 1, 0)];
    default:
      return [piece(-Infinity, 0, name === "relu" ? 0 : 0.01, 0), piece(0, Infinity, 1, 0)];
  }
}

/** The same function in a form without branches. */
export function kinksOf(pieces: Piece[]): Kinks {
  const first = pieces[0];
  const last = pieces[pieces.length - 1];
  const [[low, lowGain], [high, highGain]] = [1, 2].map((k) =>
    k < pieces.length ? [pieces[k].from, (pieces[k].slope - pieces[k - 1].slope) / 2] : [0, 0],
  );
  return {
    constant: (first.intercept + last.intercept) / 2,
    linear: (first.slope + last.slope) / 2,
    low,
    lowGain,
    high,
    highGain,
  };
}

export function activateAll(
  { constant, linear, low, lowGain, high, highGain }: Kinks,
  values: Float64Array,
): Float64Array {
  const activated = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) {
    const v = values[at];
    activated[at] = constant + linear * v + lowGain * Math.abs(v - low) + highGain * Math.abs(v - high);
  }
  return activated;
}

const SQRT_TWO_PI = Math.sqrt(2 * Math.PI);
/** A piece this far below the likeliest, in log weight, is never drawn. */
const NEGLIGIBLE = 40;

/**
 * Draws v from N(v; mean, τ²) N(u; h(v), σ²), a mixture of truncated normals. Each piece gets a normal, half-normal or
 * exponential envelope whose mass is in closed form, so rejection is exact, needs no Φ, and is safe in any tail.
 */
export class InputSampler {
  /** For each piece: of u's marginal normal, and of v's conditional normal. */
  private readonly halfPrecisions: Float64Array;
  private readonly heights: Float64Array;
  private readonly gains: Float64Array;
  private readonly sds: Float64Array;
  private readonly centers: Float64Array;
  /** From the centre to the piece, in standard deviations: positive where the piece is above it. */
  private readonly distances: Float64Array;
  private readonly masses: Float64Array;

  constructor(private readonly pieces: Piece[]) {
    const room = (): Float64Array => new Float64Array(pieces.length);
    [this.halfPrecisions, this.heights, this.gains, this.sds] = [room(), room(), room(), room()];
    [this.centers, this.distances, this.masses] = [room(), room(), room()];
  }

  setNoise(inputSd: number, outputSd: number): void {
    this.pieces.forEach(({ slope }, j) => {
      const variance = outputSd ** 2 + (slope * inputSd) ** 2;
      this.halfPrecisions[j] = 0.5 / variance;
      this.heights[j] = 1 / Math.sqrt(variance);
      this.gains[j] = (slope * inputSd ** 2) / variance;
      this.sds[j] = inputSd * outputSd * this.heights[j];
    });
  }

  draw(mean: number, u: number, random: Random): number {
    const { pieces, centers, distances, masses, sds } = this;
    let top = -Infinity;
    for (let j = 0; j < pieces.length; j++) {
      const { from, to, slope, intercept } = pieces[j];
      const miss = u - slope * mean - intercept;
      const center = (centers[j] = mean + this.gains[j] * miss);
      let distance = 0;
      if (center < from) distance = (from - center) / sds[j];
      else if (center > to) distance = (to - center) / sds[j];
      distances[j] = distance;
      masses[j] = -this.halfPrecisions[j] * miss * miss - 0.5 * distance * distance;
      if (masses[j] > top) top = masses[j];
    }
    if (!(top > -Infinity)) return NaN;
    let total = 0;
    for (let j = 0; j < pieces.length; j++) {
      const size = Math.abs(distances[j]);
      let envelope = 1;
      if (size !== 0) envelope = size < 1 ? 0.5 : 1 / (size * SQRT_TWO_PI);
      const below = masses[j] - top;
      if (below < -NEGLIGIBLE) masses[j] = 0;
      else total += masses[j] = envelope * this.heights[j] * (below === 0 ? 1 : Math.exp(below));
    }
    for (;;) {
      let j = 0;
      while (masses[j] === 0) j++;
      if (masses[j] < total)
        for (let left = total * random.uniform(); j < pieces.length - 1 && (left -= masses[j]) > 0;) j++;
      const { from, to } = pieces[j];
      const size = Math.abs(distances[j]);
      let v: number;
      if (size === 0) v = centers[j] + sds[j] * random.normal();
      else {
        const beyond = size < 1 ? Math.abs(random.normal()) : random.exponential() / size;
        if (random.exponential() < beyond * (size < 1 ? size : beyond / 2)) continue;
        v = distances[j] > 0 ? from + sds[j] * beyond : to - sds[j] * beyond;
      }
      if (v >= from && v <= to) return v;
    }
  }
}
