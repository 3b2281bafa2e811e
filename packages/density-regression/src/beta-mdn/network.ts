// The Bayesian network under the head: its prior, and the scaling that makes each output standard normal under it.
import { dot, rowOf, type Matrix } from "@estimand/core-linalg";
import { dense, Graph, pointwise, type Network, type Tensor } from "@estimand/neural";
import { sample } from "@estimand/probability";
import { outputCount, type HeadShape } from "./heads";

export const ACTIVATIONS = ["erf", "relu", "sine"] as const;

export interface NetworkShape extends HeadShape {
  inputs: number;
  hidden: number[];
  activation: (typeof ACTIVATIONS)[number];
  priorSd: number;
  /** Whether a weight's prior variance is divided by the width of the layer below. */
  fanIn: boolean;
}

export interface BayesianNetwork extends Network {
  /** Of each weight. Opening the graph draws the weights from this prior. */
  priorSds: Float64Array;
}

/** E h(t)² for t ~ N(0, q). */
const MEAN_SQUARES: Record<NetworkShape["activation"], (q: number) => number> = {
  erf: (q) => (2 / Math.PI) * Math.asin((2 * q) / (1 + 2 * q)),
  relu: (q) => q / 2,
  sine: () => 1,
};

export function weightCount(shape: NetworkShape): number {
  const widths = [shape.inputs, ...shape.hidden, outputCount(shape)];
  return widths.slice(1).reduce((total, width, k) => total + (widths[k] + 1) * width, 0);
}

export function buildNetwork(shape: NetworkShape, capacity: number): BayesianNetwork {
  const { hidden, activation, priorSd, fanIn } = shape;
  const graph = new Graph(capacity);
  const input = graph.input(shape.inputs);
  const priorSds = new Float64Array(weightCount(shape)).fill(priorSd);
  const layer = (below: Tensor, units: number, applied?: "erf" | "relu"): Tensor => {
    const sd = fanIn ? priorSd / Math.sqrt(below.cols) : priorSd;
    priorSds.fill(sd, graph.weightCount, graph.weightCount + below.cols * units);
    return dense(below, units, {
      activation: applied,
      initial: (random) => sd * random.normal(),
      initialBias: (random) => priorSd * random.normal(),
    });
  };
  const hiddenLayer = (below: Tensor, units: number): Tensor =>
    activation === "sine"
      ? pointwise(
          layer(below, units),
          (t) => Math.SQRT2 * Math.sin(t + Math.PI / 4),
          (t) => Math.SQRT2 * Math.cos(t + Math.PI / 4),
        )
      : layer(below, units, activation);
  return { graph, input, output: layer(hidden.reduce(hiddenLayer, input), outputCount(shape)), priorSds };
}

/**
 * What each row's outputs are multiplied by. For the Beta head it is one over their prior standard deviation at that
 * row (Lhéritier and Filippone 2025, equation 12). The normal head only takes out the width of the last layer.
 */
export function outputScales(shape: NetworkShape, x: Matrix): Float64Array {
  const { hidden, activation, priorSd, fanIn } = shape;
  if (shape.head === "normal") return new Float64Array(x.rows).fill(fanIn ? 1 : (hidden.at(-1) ?? x.cols) ** -0.5);
  return sample(x.rows, (i) => {
    let variance = priorSd ** 2 * (1 + dot(rowOf(x, i), rowOf(x, i)) / (fanIn ? x.cols : 1));
    for (const width of hidden)
      variance = priorSd ** 2 * (1 + (fanIn ? 1 : width) * MEAN_SQUARES[activation](variance));
    return 1 / Math.sqrt(variance);
  });
}
