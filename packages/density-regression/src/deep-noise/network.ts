// The network with noise in every layer, simulated along many paths for each row.
import { matrix, type Matrix } from "@estimand/core-linalg";
import { dense, Graph, noiseSource, noisyUnits, type NoiseSource, type Tensor } from "@estimand/neural";
import { sample } from "@estimand/probability";
import { kinksOf, piecesOf, type ActivationName } from "./activation";

export interface NetworkShape {
  inputs: number;
  hidden: number[];
  /** The responses or, for classes, one logit fewer than there are classes. */
  outputs: number;
  classifies: boolean;
  activation: ActivationName | "identity";
}

/** v = u W + bias + N(0, inputSds²), and the next u = h(v) + N(0, outputSds²). The last layer has no `outputSds`. */
export interface Layer {
  weights: Matrix;
  bias: Float64Array;
  inputSds: Float64Array;
  outputSds: Float64Array;
}

export interface Network {
  graph: Graph;
  x: Tensor;
  /** Each hidden layer's v and u. */
  hidden: { v: Tensor; u: Tensor }[];
  /** The responses' means on each path, or the noisy logits. */
  output: Tensor;
  outputLogSds: Tensor;
  noise: NoiseSource;
}

/** Most units start nearly exact. A few of the first start as sources of noise, for later layers to shape. */
const START = { sd: 0.02, noisyUnits: 3, responseSd: 0.5 };
const NOISE_RATE_SCALE = 3;

const widthsOf = ({ inputs, hidden, outputs }: NetworkShape): number[] => [inputs, ...hidden, outputs];

export function weightCount(shape: NetworkShape): number {
  const widths = widthsOf(shape);
  return widths.slice(1).reduce((total, width, l) => total + (widths[l] + 3) * width, 0) - shape.outputs;
}

/** The graph's weights, where noise scales are logarithms, as layers. */
export function toLayers(shape: NetworkShape, flat: ArrayLike<number>): Layer[] {
  const widths = widthsOf(shape);
  let at = 0;
  const next = (count: number): Float64Array => sample(count, () => flat[at++]);
  return widths.slice(1).map((units, l) => ({
    weights: matrix(widths[l], units, next(widths[l] * units)),
    bias: next(units),
    inputSds: next(units).map(Math.exp),
    outputSds: next(l < shape.hidden.length ? units : 0).map(Math.exp),
  }));
}

export function fromLayers(layers: Layer[]): Float32Array {
  const parts = layers.flatMap(({ weights, bias, inputSds, outputSds }) => [
    weights.data,
    bias,
    inputSds.map(Math.log),
    outputSds.map(Math.log),
  ]);
  const flat = new Float32Array(parts.reduce((total, { length }) => total + length, 0));
  let at = 0;
  for (const part of parts) {
    flat.set(part, at);
    at += part.length;
  }
  return flat;
}

/**
 * A batch holds `paths` adjacent copies of each of up to `rows` rows. For `predicting`, every row takes the same
 * paths, the inputs get a gradient, and a regression's last hidden noise is left for the caller to integrate out.
 */
export function buildNetwork(shape: NetworkShape, rows: number, paths: number, predicting: boolean): Network {
  const graph = new Graph(rows * paths);
  const x = graph.input(shape.inputs, { tracked: predicting });
  const noise = noiseSource(graph, predicting ? paths : rows * paths);
  const logSds = (units: number, sdOf: (unit: number) => number): Tensor =>
    graph.parameter(1, units, {
      initial: (_, unit) => Math.log(sdOf(unit)),
      rateScale: NOISE_RATE_SCALE,
      decays: false,
    });
  const kinks = kinksOf(piecesOf(shape.activation));
  let below = x;
  const hidden = shape.hidden.map((units, l) => {
    // Deeper layers keep the variance of their inputs, so that the kinks are in use from the start.
    const bound = (l === 0 ? 1 + 1 / below.cols : Math.sqrt(3)) / Math.sqrt(below.cols);
    const mean = dense(below, units, { initial: (random) => random.between(-bound, bound) });
    const inputLogSds = logSds(units, (unit) =>
      l === 0 && unit < Math.min(START.noisyUnits, units / 4) ? 1 : START.sd,
    );
    const outputLogSds = logSds(units, () => START.sd);
    const integrated = predicting && !shape.classifies && l === shape.hidden.length - 1;
    const layer = noisyUnits(mean, inputLogSds, integrated ? undefined : outputLogSds, kinks, noise);
    below = layer.u;
    return layer;
  });
  const mean = dense(below, shape.outputs);
  const outputLogSds = logSds(shape.outputs, () => START.responseSd);
  const output = shape.classifies
    ? noisyUnits(mean, outputLogSds, undefined, kinksOf(piecesOf("identity")), noise).u
    : mean;
  return { graph, x, hidden, output, outputLogSds, noise };
}

/** Fills the input with `paths` copies of each row, and returns their number. */
export function loadPaths({ x: input }: Network, x: Matrix, rows: ArrayLike<number>, paths: number): number {
  const { values, cols } = input;
  for (let i = 0, at = 0; i < rows.length; i++)
    for (let path = 0; path < paths; path++) for (let j = 0; j < cols; j++) values[at++] = x.data[rows[i] * cols + j];
  return rows.length * paths;
}

/** Writes the chance of each class from the logits at `from`; the last class has logit 0. */
export function classChances(logits: ArrayLike<number>, from: number, chances: Float64Array): Float64Array {
  const last = chances.length - 1;
  let top = 0;
  for (let k = 0; k < last; k++) top = Math.max(top, logits[from + k]);
  let total = 0;
  for (let k = 0; k <= last; k++) total += chances[k] = Math.exp((k < last ? logits[from + k] : 0) - top);
  for (let k = 0; k <= last; k++) chances[k] /= total;
  return chances;
}
