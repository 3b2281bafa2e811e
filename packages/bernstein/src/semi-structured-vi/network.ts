import { addScaled, dot, rowOf, take, type Matrix } from "@estimand/core-linalg";
import { buildNetwork, memberOutputs, trainWithoutFold, type FoldTraining } from "@estimand/neural";
import { logistic, mean, softplus } from "@estimand/probability";
import { defineTask } from "@estimand/registry";

export interface Architecture {
  hidden: number[];
  image?: number[];
}

export type Training = Omit<FoldTraining, "loss"> & { batchSize: number };

interface NetworkState extends Training {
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
}

export interface TrainedNetwork {
  weights: number[];
  /** Its outputs on its own fold, and their mean over all the rows. */
  heldOut: Float64Array;
  level: number;
  intercept: number;
  epochs: number;
  stopped: boolean;
}

/** Network k learns beside the coefficients on every fold but k, which stops it and gets its output. */
export const foldNetworks = defineTask(
  "network",
  ({ architecture, inputs, x, y, weights, start, folds, batchSize, ...training }: NetworkState) => {
    const network = buildNetwork(inputs.cols, 1, architecture, batchSize);
    const { graph, output } = network;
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
    return (fold, random): TrainedNetwork =>
      graph.use(random, () => {
        const trained = trainWithoutFold(network, inputs, folds, fold, { ...training, loss });
        return {
          weights: graph.saveWeights().slice(0, networkWeights),
          heldOut: take(trained.outputs.data, trained.heldOut),
          level: mean(trained.outputs.data, weights),
          intercept: beta.values[0],
          epochs: trained.bestEpoch,
          stopped: trained.stoppedEarly,
        };
      });
  },
  { slow: true },
);

/** The mean of the networks' outputs. */
export function meanOutput(architecture: Architecture, networks: number[][], inputs: Matrix): Float64Array {
  const total = new Float64Array(inputs.rows);
  for (const { data } of memberOutputs(buildNetwork(inputs.cols, 1, architecture, 128), networks, inputs))
    addScaled(total, 1 / networks.length, data);
  return total;
}
