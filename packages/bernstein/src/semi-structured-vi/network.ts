import { addScaled, dot, indicesWhere, rowOf, take, type Matrix } from "@estimand/core-linalg";
import { evaluate, Graph, smallNetwork, train, type Tensor } from "@estimand/neural";
import { logistic, mean, Random, softplus } from "@estimand/probability";
import { defineTask } from "@estimand/registry";

export interface Architecture {
  hidden: number[];
  image?: number[];
}

export interface NetworkState {
  architecture: Architecture;
  inputs: Matrix;
  /** The standardised covariates, after a column of ones. */
  x: Matrix;
  y: Float64Array;
  /** Row weights, of mean 1. */
  weights: Float64Array;
  /** The coefficients without a network. */
  start: Float64Array;
  folds: Int32Array;
  epochs: number;
  patience: number;
  batchSize: number;
  learningRate: number;
  weightDecay: number;
}

function buildNetwork(
  architecture: Architecture,
  columns: number,
  capacity: number,
): { graph: Graph; input: Tensor; output: Tensor } {
  const graph = new Graph(capacity);
  const input = graph.input(columns);
  return { graph, input, output: smallNetwork(input, 1, architecture) };
}

/** Network k learns beside the coefficients on every fold but k, which stops it and gets its output. */
export const foldNetworks = defineTask(
  "network",
  ({
    architecture,
    inputs,
    x,
    y,
    weights,
    start,
    folds,
    epochs,
    patience,
    batchSize,
    learningRate,
    weightDecay,
  }: NetworkState) => {
    const { graph, input, output } = buildNetwork(architecture, inputs.cols, batchSize);
    const networkWeights = graph.weightCount;
    const beta = graph.parameter(1, x.cols, { initial: (_, j) => start[j], decays: false, rateScale: 3 });
    const loss = (rows: Int32Array): number => {
      let total = 0;
      for (let i = 0; i < rows.length; i++) {
        const row = rowOf(x, rows[i]);
        const predictor = output.values[i] + dot(row, beta.values);
        const pull = weights[rows[i]] * (logistic(predictor) - y[rows[i]]);
        total += weights[rows[i]] * (softplus(predictor) - y[rows[i]] * predictor);
        output.gradient[i] += pull;
        for (let j = 0; j < row.length; j++) beta.gradient[j] += pull * row[j];
      }
      return total;
    };
    return (fold, random) =>
      graph.use(random, () => {
        const [rows, validation] = [false, true].map((held) =>
          indicesWhere(y.length, (i) => (folds[i] === fold) === held),
        );
        const optimiser = { rate: learningRate, weightDecay: weightDecay / rows.length };
        const history = train(graph, {
          rows,
          validation,
          load: (batch) => input.load(inputs.data, batch),
          loss,
          epochs,
          patience,
          optimiser,
        });
        const outputs = evaluate(input, output, inputs).data;
        return {
          weights: graph.saveWeights().slice(0, networkWeights),
          heldOut: take(outputs, validation),
          level: mean(outputs, weights),
          intercept: beta.values[0],
          epochs: history.bestEpoch,
          stopped: history.stoppedEarly,
        };
      });
  },
  { slow: true },
);

/** The mean of the networks' outputs. */
export function meanOutput(architecture: Architecture, networks: number[][], inputs: Matrix): Float64Array {
  const { graph, input, output } = buildNetwork(architecture, inputs.cols, 128);
  const total = new Float64Array(inputs.rows);
  graph.use(new Random(0), () => {
    for (const weights of networks) {
      graph.loadWeights(weights);
      addScaled(total, 1 / networks.length, evaluate(input, output, inputs).data);
    }
  });
  return total;
}
