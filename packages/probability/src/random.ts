const LAYERS = 256;
const TAIL_START = 3.6541528853610088;
const LAYER_AREA = 0.00492867323399;
let layerEdges: Float64Array | undefined;

/** The right edges of the normal ziggurat's layers (Marsaglia and Tsang 2000), widest first. */
function zigguratEdges(): Float64Array {
  const edges = new Float64Array(LAYERS + 1);
  edges[0] = LAYER_AREA / Math.exp(-0.5 * TAIL_START ** 2);
  edges[1] = TAIL_START;
  for (let i = 2; i < LAYERS; i++) {
    edges[i] = Math.sqrt(-2 * Math.log(LAYER_AREA / edges[i - 1] + Math.exp(-0.5 * edges[i - 1] ** 2)));
  }
  return edges;
}

function scramble(word: number): number {
  word = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  word = Math.imul(word ^ (word >>> 13), 0xc2b2ae35);
  return word ^ (word >>> 16);
}

/**
 * A seeded stream of random numbers: xoshiro128** (Blackman and Vigna 2021). Each list of whole-number keys gives its
 * own stream, so replicate `i` draws the same numbers wherever it runs.
 *
 * @example new Random(seed, i).normal()
 */
export class Random {
  private readonly state = new Int32Array([0x243f6a88, 0x13198a2e, 0x299f31d0, 0x082efa98]);
  private readonly edges = (layerEdges ??= zigguratEdges());

  constructor(...keys: number[]) {
    const { state } = this;
    for (const key of keys) {
      state[0] ^= key;
      state[1] ^= Math.floor(key / 2 ** 32);
      for (let round = 0; round < 12; round++) {
        state[(round + 1) & 3] = scramble((state[(round + 1) & 3] + state[round & 3] + round + 1) | 0);
      }
    }
  }

  /** 32 random bits, as a signed integer. */
  bits(): number {
    const { state } = this;
    const scaled = Math.imul(state[1], 5);
    const result = Math.imul((scaled << 7) | (scaled >>> 25), 9);
    const shifted = state[1] << 9;
    state[2] ^= state[0];
    state[3] ^= state[1];
    state[1] ^= state[2];
    state[0] ^= state[3];
    state[2] ^= shifted;
    state[3] = (state[3] << 11) | (state[3] >>> 21);
    return result;
  }

  /** Strictly between 0 and 1, with 52 random bits. */
  uniform(): number {
    return ((this.bits() >>> 6) * 2 ** 26 + (this.bits() >>> 6) + 0.5) / 2 ** 52;
  }

  between(low: number, high: number): number {
    return low + (high - low) * this.uniform();
  }

  /** One of 0..count − 1. */
  integer(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  bernoulli(p: number): number {
    return this.uniform() < p ? 1 : 0;
  }

  /** At rate 1. */
  exponential(): number {
    return -Math.log(this.uniform());
  }

  /** Standard normal. */
  normal(): number {
    const { edges } = this;
    for (;;) {
      const word = this.bits();
      const layer = word & (LAYERS - 1);
      const x = (this.bits() + (word >>> 12) / 2 ** 20) * 2 ** -31 * edges[layer];
      if (Math.abs(x) < edges[layer + 1]) return x;
      if (layer === 0) return Math.sign(x) * this.normalTail();
      const height = this.between(Math.exp(-0.5 * edges[layer] ** 2), Math.exp(-0.5 * edges[layer + 1] ** 2));
      if (height < Math.exp(-0.5 * x * x)) return x;
    }
  }

  /** The first `count` values that `normal` would give, faster: the state stays in registers. */
  fillNormal(out: Float64Array, count: number = out.length): Float64Array {
    const { state, edges } = this;
    for (let i = 0; i < count; i++) {
      let a = state[0],
        b = state[1],
        c = state[2],
        d = state[3];
      for (; i < count; i++) {
        // Two steps of `bits`, kept only if the draw falls inside its layer.
        const b1 = b ^ c ^ a,
          a1 = a ^ d ^ b,
          c1 = c ^ a ^ (b << 9),
          d1 = ((d ^ b) << 11) | ((d ^ b) >>> 21);
        const first = Math.imul(b, 5),
          second = Math.imul(b1, 5);
        const word = Math.imul((first << 7) | (first >>> 25), 9);
        const layer = word & (LAYERS - 1);
        const x = (Math.imul((second << 7) | (second >>> 25), 9) + (word >>> 12) * 2 ** -20) * 2 ** -31 * edges[layer];
        if (!(Math.abs(x) < edges[layer + 1])) break;
        out[i] = x;
        a = a1 ^ d1 ^ b1;
        b = b1 ^ c1 ^ a1;
        c = c1 ^ a1 ^ (b1 << 9);
        d = ((d1 ^ b1) << 11) | ((d1 ^ b1) >>> 21);
      }
      state[0] = a;
      state[1] = b;
      state[2] = c;
      state[3] = d;
      if (i < count) out[i] = this.normal();
    }
    return out;
  }

  private normalTail(): number {
    for (;;) {
      const excess = this.exponential() / TAIL_START;
      if (2 * this.exponential() > excess * excess) return TAIL_START + excess;
    }
  }

  /** At scale 1, by the squeeze of Marsaglia and Tsang (2000). */
  gamma(shape: number): number {
    if (!(shape > 0 && shape < Infinity)) return shape === 0 ? 0 : NaN;
    if (shape < 1) return this.gamma(shape + 1) * this.uniform() ** (1 / shape);
    const d = shape - 1 / 3;
    const c = 1 / Math.sqrt(9 * d);
    for (;;) {
      const z = this.normal();
      const root = 1 + c * z;
      if (root <= 0) continue;
      const cube = root * root * root;
      const u = this.uniform();
      if (u < 1 - 0.0331 * z * z * z * z || Math.log(u) < 0.5 * z * z + d * (1 - cube + Math.log(cube)))
        return d * cube;
    }
  }

  /** The logarithm of a gamma draw, which stays finite at shapes where the draw itself underflows. */
  logGamma(shape: number): number {
    return shape < 1 ? Math.log(this.gamma(shape + 1)) - this.exponential() / shape : Math.log(this.gamma(shape));
  }

  beta(a: number, b: number): number {
    if (a < 1 && b < 1) return 1 / (1 + Math.exp(this.logGamma(b) - this.logGamma(a)));
    const x = this.gamma(a);
    return x / (x + this.gamma(b));
  }

  chiSquared(df: number): number {
    return 2 * this.gamma(df / 2);
  }

  student(df: number): number {
    return this.normal() / Math.sqrt(this.chiSquared(df) / df);
  }

  binomial(trials: number, p: number): number {
    let count = 0;
    // The median of the trials' uniforms is a beta draw, and settles half of them at once.
    while (trials > 24) {
      const rank = Math.ceil(trials / 2);
      const median = this.beta(rank, trials + 1 - rank);
      if (median < p) [count, trials, p] = [count + rank, trials - rank, (p - median) / (1 - median)];
      else [trials, p] = [rank - 1, p / median];
    }
    for (let i = 0; i < trials; i++) count += this.bernoulli(p);
    return count;
  }

  poisson(mean: number): number {
    if (!Number.isFinite(mean)) return NaN;
    let count = 0;
    // Leap over many arrivals of the process at once.
    while (mean > 24) {
      const arrivals = Math.floor(0.875 * mean);
      const time = this.gamma(arrivals);
      if (time > mean) return count + this.binomial(arrivals - 1, mean / time);
      count += arrivals;
      mean -= time;
    }
    for (let time = this.exponential(); time < mean; time += this.exponential()) count++;
    return count;
  }

  /** An index, with chances in proportion to `weights`. */
  categorical(weights: ArrayLike<number>): number {
    let left = 0;
    for (let i = 0; i < weights.length; i++) left += weights[i];
    left *= this.uniform();
    let last = 0;
    for (let i = 0; i < weights.length && left > 0; i++) if (weights[i] > 0) left -= weights[(last = i)];
    return last;
  }

  /** In place. */
  shuffle<Values extends { length: number; [index: number]: unknown }>(values: Values): Values {
    for (let i = values.length - 1; i > 0; i--) {
      const j = this.integer(i + 1);
      const moved = values[i];
      values[i] = values[j];
      values[j] = moved;
    }
    return values;
  }

  /** A stream of its own, seeded from this one. */
  fork(): Random {
    return new Random(this.bits(), this.bits(), this.bits(), this.bits());
  }
}

/** `count` values of `draw`. */
export function sample(count: number, draw: (index: number) => number): Float64Array {
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++) values[i] = draw(i);
  return values;
}
