import { matrix, type Matrix } from "@estimand/core-linalg";
import { buildNetwork, memberOutputs, type Network } from "@estimand/neural";

export interface Architecture {
  hidden: number[];
  activation: "relu" | "tanh";
  dropout: number;
}

/** Networks of one shape, whose mean output is a learned function of the nonlinear covariates. */
export interface Ensemble extends Architecture {
  outputs: number;
  /** Each member's weights, and the mean of each output over the rows of the fit. */
  members: { weights: number[]; center: number[] }[];
}

const PREDICTION_BATCH = 256;

export function effectNetwork(inputs: number, outputs: number, architecture: Architecture, batchSize: number): Network {
  return buildNetwork(inputs, outputs, { ...architecture, startAtZero: true }, batchSize);
}

/**
 * Adds the gradient of `strength` × ln(1 + 4‖w‖) / 4 for the weights w that leave each input: a group lasso that sheds
 * irrelevant covariates, and eases off on those that matter.
 */
export function penaliseInputs({ graph }: Network, strength: number): void {
  const { values, gradient, rows, cols } = graph.parameters[0].tensor;
  for (let from = 0; from < rows * cols; from += cols) {
    let squares = 1e-12;
    for (let at = from; at < from + cols; at++) squares += values[at] * values[at];
    const pull = strength / (Math.sqrt(squares) + 4 * squares);
    for (let at = from; at < from + cols; at++) gradient[at] += pull * values[at];
  }
}

export function ensembleMean(ensemble: Ensemble, x: Matrix): Matrix {
  const { outputs, members } = ensemble;
  const network = effectNetwork(x.cols, outputs, ensemble, PREDICTION_BATCH);
  const weights = members.map((member) => member.weights);
  const mean = matrix(x.rows, outputs);
  memberOutputs(network, weights, x).forEach(({ data }, k) =>
    data.forEach((value, at) => (mean.data[at] += (value - members[k].center[at % outputs]) / members.length)),
  );
  return mean;
}
