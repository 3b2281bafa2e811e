import { columnOf, indicesWhere, matrix, takeRows, type Matrix } from "@estimand/core-linalg";
import { evaluate, NetworkError, train } from "@estimand/neural";
import { mean } from "@estimand/probability";
import { defineTask, FitError, replicates, type Work } from "@estimand/registry";
import { lossOf, outputsOf, weightsOf, type Goal } from "./heads";
import { buildNetwork, penaliseInputs, type Architecture, type Ensemble } from "./network";

export interface NetworkSettings extends Architecture {
  learningRate: number;
  weightDecay: number;
  inputPenalty: number;
  batchSize: number;
  epochs: number;
  patience: number;
}

/** Each split gives every row one of `folds` folds. */
export interface Splits {
  folds: number;
  splits: Int32Array[];
}

interface Plan extends Splits {
  x: Matrix;
  goal: Goal;
  settings: NetworkSettings;
}

interface Member {
  weights: number[];
  center: number[];
  rows: Int32Array;
  /** The centred outputs in `rows`, which the member did not learn from. */
  heldOut: Matrix;
  /** The mean held-out loss after each epoch. */
  trace: number[];
  bestEpoch: number;
}

/** The input penalty grows over this many steps. At full strength from the start it would shed an input with a U-shaped effect. */
const PENALTY_RAMP = 150;

/** One network for each fold of each split. A divergence is handed back, since the fit cannot do without any fold. */
export const trainMember = defineTask(
  "network",
  ({ x, goal, settings, folds, splits }: Plan) => {
    const { batchSize, epochs, patience, learningRate: rate, weightDecay } = settings;
    const network = buildNetwork(x.cols, outputsOf(goal), settings, Math.min(batchSize, x.rows));
    const { graph, input, output } = network;
    const ownWeights = graph.weightCount;
    const meanWeight = mean(weightsOf(goal));
    const fitLoss = lossOf(
      goal,
      network,
      weightsOf(goal).map((weight) => weight / meanWeight),
    );
    const strength = settings.inputPenalty / Math.sqrt(x.rows);
    let steps = 0;
    const loss = (rows: Int32Array, learning: boolean): number => {
      if (learning) penaliseInputs(network, strength * rows.length * Math.min(1, steps++ / PENALTY_RAMP));
      return fitLoss(rows, learning);
    };
    const load = (rows: Int32Array): void => input.load(x.data, rows);

    return (index, random): Member | { code: string; message: string } => {
      const split = splits[Math.floor(index / folds)];
      const [rows, validation] = [false, true].map((held) =>
        indicesWhere(x.rows, (i) => (split[i] === index % folds) === held),
      );
      steps = 0;
      try {
        return graph.use(random, () => {
          const optimiser = { rate, weightDecay: weightDecay / rows.length };
          const { validationLoss: trace, bestEpoch } = train(graph, {
            rows,
            validation,
            load,
            loss,
            epochs,
            patience,
            optimiser,
          });
          const outputs = evaluate(input, output, x);
          const center = Array.from({ length: outputs.cols }, (_, j) => mean(columnOf(outputs, j)));
          const heldOut = takeRows(outputs, validation);
          heldOut.data.forEach((value, at) => (heldOut.data[at] = value - center[at % center.length]));
          return {
            weights: graph.saveWeights().slice(0, ownWeights),
            center,
            rows: validation,
            heldOut,
            trace,
            bestEpoch,
          };
        });
      } catch (error) {
        if (error instanceof NetworkError) return { code: error.code, message: error.message };
        throw error;
      }
    };
  },
  { slow: true },
);

export interface CrossFit {
  ensemble: Ensemble;
  /** Each row's outputs from the networks that did not learn from it, averaged over the splits. */
  heldOut: Matrix;
  /** The mean held-out loss a row. */
  loss: number;
  traces: number[][];
  bestEpochs: number[];
}

/** @throws FitError where a network diverges. */
export function* crossFit(x: Matrix, goal: Goal, settings: NetworkSettings, { folds, splits }: Splits): Work<CrossFit> {
  const { values } = yield* replicates(trainMember, { x, goal, settings, folds, splits }, folds * splits.length);
  const members = values.map((member) => {
    if ("code" in member) throw new FitError(member.code, member.message);
    return member;
  });
  const outputs = outputsOf(goal);
  const heldOut = matrix(x.rows, outputs);
  let loss = 0;
  for (const {
    rows,
    heldOut: { data },
    trace,
    bestEpoch,
  } of members) {
    data.forEach(
      (value, at) => (heldOut.data[rows[Math.floor(at / outputs)] * outputs + (at % outputs)] += value / splits.length),
    );
    loss += (trace[bestEpoch] * rows.length) / (x.rows * splits.length);
  }
  const { hidden, activation, dropout } = settings;
  return {
    ensemble: {
      hidden,
      activation,
      dropout,
      outputs,
      members: members.map(({ weights, center }) => ({ weights, center })),
    },
    heldOut,
    loss,
    traces: members.map(({ trace }) => trace),
    bestEpochs: members.map(({ bestEpoch }) => bestEpoch),
  };
}
