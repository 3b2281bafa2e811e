import type { Random } from "@estimand/probability";
import { NetworkError } from "../errors";
import type { Graph, Pass } from "../graph";
import { inBatches } from "./batches";
import { optimiser, type OptimiserSettings, type Schedule } from "./optimisers";

export interface Training {
  /** The rows to learn from, shuffled in each epoch; or a function that gives an epoch's batches, such as whole groups. */
  rows: Int32Array | ((random: Random) => Int32Array[]);
  /** By default the graph's capacity. */
  batchSize?: number;
  /** Fills the inputs for these rows. Where it fills another number of rows, as in adding blends, it returns that. */
  load(rows: Int32Array, learning: boolean): unknown;
  /** The loss summed over the batch. When learning, it adds that sum's gradient to the tensors it read. */
  loss(rows: Int32Array, learning: boolean): number;
  epochs: number;
  optimiser: OptimiserSettings;
  schedule?: Schedule;
  /** Held-out rows, or a function that gives the held-out loss. The weights with the least of it are kept. */
  validation?: Int32Array | (() => number);
  /** Stops after this many epochs without a lower held-out loss. */
  patience?: number;
  /** For progress, and for work between epochs. Returning true stops the training. */
  onEpoch?(epoch: number, history: History): unknown;
}

export interface History {
  /** The mean loss a row in each epoch. */
  loss: number[];
  /** The held-out loss at the start and after each epoch; empty without validation. */
  validationLoss: number[];
  /** The epoch whose weights the graph holds; 0 if none improved on the start. */
  bestEpoch: number;
  /** Whether patience or `onEpoch` ended the training. */
  stoppedEarly: boolean;
}

const LEARNING: Pass = { dropout: true };

function diverged(epoch: number): NetworkError {
  return new NetworkError(
    "diverged",
    `Training diverged in epoch ${epoch}: the loss or the weights are no longer finite. Lower the learning rate, and look for extreme values in the data.`,
  );
}

/** Minimises the mean loss a row on an open graph, drawing from the graph's random stream. */
export function train(graph: Graph, training: Training): History {
  const { rows, batchSize = graph.capacity, epochs, schedule, validation, patience = Infinity } = training;
  const step = optimiser(graph, training.optimiser);
  const batchLoss = (batch: Int32Array, learning: boolean): number => {
    const filled = training.load(batch, learning);
    graph.forward(typeof filled === "number" ? filled : batch.length, learning ? LEARNING : undefined);
    return training.loss(batch, learning);
  };
  const nextBatches = typeof rows === "function" ? rows : shuffledBatches(rows, batchSize);
  const heldOutLoss = validation instanceof Int32Array ? meanOver(validation, batchSize, batchLoss) : validation;

  const history: History = {
    loss: [],
    validationLoss: heldOutLoss ? [heldOutLoss()] : [],
    bestEpoch: 0,
    stoppedEarly: false,
  };
  const best = heldOutLoss && graph.weights.slice();
  let least = history.validationLoss[0] < Infinity ? history.validationLoss[0] : Infinity;
  for (let epoch = 1; epoch <= epochs && !history.stoppedEarly; epoch++) {
    const batches = nextBatches(graph.random);
    let total = 0;
    let count = 0;
    for (let k = 0; k < batches.length; k++) {
      total += batchLoss(batches[k], true);
      count += batches[k].length;
      if (!Number.isFinite(total)) throw diverged(epoch);
      graph.backward();
      step(1 / batches[k].length, schedule ? schedule((epoch - 1 + k / batches.length) / epochs) : 1);
    }
    if (!Number.isFinite(graph.kernels.sumOfSquares(graph.weights.byteOffset, graph.weightCount)))
      throw diverged(epoch);
    history.loss.push(total / count);
    if (!heldOutLoss) history.bestEpoch = epoch;
    else {
      const loss = heldOutLoss();
      history.validationLoss.push(loss);
      if (loss < least) {
        [least, history.bestEpoch] = [loss, epoch];
        best?.set(graph.weights);
      }
    }
    history.stoppedEarly = training.onEpoch?.(epoch, history) === true || epoch - history.bestEpoch >= patience;
  }
  if (best && !Number.isFinite(least)) throw diverged(history.loss.length);
  if (best) graph.weights.set(best);
  return history;
}

function shuffledBatches(rows: Int32Array, batchSize: number): (random: Random) => Int32Array[] {
  const order = rows.slice();
  const batches = inBatches(order, batchSize);
  return (random) => {
    if (batches.length > 1) random.shuffle(order);
    return batches;
  };
}

function meanOver(rows: Int32Array, batchSize: number, batchLoss: Training["loss"]): (() => number) | undefined {
  if (rows.length === 0) return undefined;
  const batches = inBatches(rows, batchSize);
  return () => batches.reduce((sum, batch) => sum + batchLoss(batch, false), 0) / rows.length;
}
