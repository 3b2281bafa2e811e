import type { Matrix } from "@estimand/core-linalg";
import { Random, splitFold } from "@estimand/probability";
import { Graph } from "../graph";
import { smallNetwork } from "../operations/small-network";
import type { Tensor } from "../tensor";
import { evaluate } from "./batches";
import { train, type History, type Training } from "./train";

export interface Network {
  graph: Graph;
  input: Tensor;
  output: Tensor;
}

/** A `smallNetwork` on a graph of its own, for batches of up to `capacity` rows. */
export function buildNetwork(
  inputs: number,
  outputs: number,
  options: Parameters<typeof smallNetwork>[2],
  capacity: number,
): Network {
  const graph = new Graph(capacity);
  const input = graph.input(inputs);
  return { graph, input, output: smallNetwork(input, outputs, options) };
}

export interface FoldTraining extends Pick<Training, "loss" | "epochs" | "patience"> {
  learningRate: number;
  /** The precision of a normal prior on each weight. */
  weightDecay: number;
  /** The fold's loss, where it is not the mean of `loss` over its rows. */
  validation?(): number;
}

export interface FoldNetwork extends History {
  /** The rows of the fold. */
  heldOut: Int32Array;
  /** For every row of `x`. */
  outputs: Matrix;
}

/** Trains an open graph on every fold but one, which stops the training. The graph keeps the best weights. */
export function trainWithoutFold(
  { graph, input, output }: Network,
  x: Matrix,
  folds: Int32Array,
  fold: number,
  { loss, epochs, patience, learningRate, weightDecay, validation }: FoldTraining,
): FoldNetwork {
  const { training: rows, heldOut } = splitFold(folds, fold);
  const optimiser = { rate: learningRate, weightDecay: weightDecay / rows.length };
  const load = (batch: Int32Array): void => input.load(x.data, batch);
  const history = train(graph, { rows, validation: validation ?? heldOut, load, loss, epochs, patience, optimiser });
  return { ...history, heldOut, outputs: evaluate(input, output, x) };
}

/** The outputs for `x` of each member of an ensemble, from its saved weights. */
export function memberOutputs({ graph, input, output }: Network, members: readonly number[][], x: Matrix): Matrix[] {
  return graph.use(new Random(0), () =>
    members.map((weights) => {
      graph.loadWeights(weights);
      return evaluate(input, output, x);
    }),
  );
}
