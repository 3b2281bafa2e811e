import { Random, sample } from "@estimand/probability";
import type { Graph } from "../graph";
import type { Tensor } from "../tensor";

/** A piecewise linear function: constant + linear v + lowGain |v − low| + highGain |v − high|. */
export interface Kinks {
  constant: number;
  linear: number;
  low: number;
  lowGain: number;
  high: number;
  highGain: number;
}

/** Drawing a normal for each unit of each row would cost more than a layer's product, so rows read windows of a pool. */
export interface NoiseSource {
  pool: Tensor;
  /** Rows this far apart get the same noise. */
  period: number;
  /** Places the windows in each pass. Replace it to repeat a pass's noise. */
  random: Random;
}

const POOL_SIZE = 2 ** 16;
const WIDEST = 4096;
const KINK_NUMBERS = 6;
let normals: Float32Array | undefined;

export function noiseSource(graph: Graph, period: number = graph.capacity): NoiseSource {
  const filler = new Random(0);
  normals ??= new Float32Array(sample(POOL_SIZE + WIDEST, () => filler.normal()));
  return { pool: graph.constant(1, normals.length, normals), period, random: new Random(1) };
}

/**
 * v = mean + normal noise, and u = h(v) + normal noise, with a row of log standard deviations for each noise. Each odd
 * row's noise is minus that of the row before. Only u carries a gradient.
 */
export function noisyUnits(
  mean: Tensor,
  inputLogSds: Tensor,
  outputLogSds: Tensor | undefined,
  { constant, linear, low, lowGain, high, highGain }: Kinks,
  source: NoiseSource,
): { v: Tensor; u: Tensor } {
  const { graph, cols } = mean;
  const logSds = outputLogSds ? [inputLogSds, outputLogSds] : [inputLogSds];
  if (cols > WIDEST || !mean.tracked || logSds.some((row) => row.capacity !== cols || !row.tracked))
    throw new RangeError(`Noise takes up to ${WIDEST} tracked means, and a parameter for each.`);
  const [v, u] = [false, true].map((tracked) => graph.tensor(mean.fixedRows, cols, tracked));
  const settings = graph.tensor(1, KINK_NUMBERS + 2 * cols, false);
  const sums = graph.tensor(1, 8 * Math.ceil(cols / 4), false);
  const { pool, period } = source;
  let [first, second] = [0, 0];
  graph.record(u, {
    open: () => settings.values.set([constant, linear, low, lowGain, high, highGain]),
    forward(kernels) {
      first = source.random.integer(POOL_SIZE);
      second = source.random.integer(POOL_SIZE);
      for (let which = 0; which < logSds.length; which++)
        for (let k = 0; k < cols; k++)
          settings.values[KINK_NUMBERS + which * cols + k] = Math.exp(logSds[which].values[k]);
      kernels.addNoise(mean.at, v.at, u.at, settings.at, pool.at, first, second, u.rows, cols, period);
    },
    backward(kernels) {
      sums.values.fill(0);
      kernels.passNoise(
        mean.gradientAt,
        v.at,
        u.gradientAt,
        settings.at,
        pool.at,
        first,
        second,
        u.rows,
        cols,
        period,
        sums.at,
      );
      for (let which = 0; which < logSds.length; which++) {
        for (let k = 0; k < cols; k++)
          logSds[which].gradient[k] +=
            settings.values[KINK_NUMBERS + which * cols + k] * sums.values[8 * (k >> 2) + 4 * which + (k & 3)];
      }
    },
  });
  return { v, u };
}
