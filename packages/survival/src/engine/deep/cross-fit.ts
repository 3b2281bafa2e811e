import { columnOf, matrix, takeRows, type Matrix } from "@estimand/core-linalg";
import { NetworkError, trainWithoutFold } from "@estimand/neural";
import { mean } from "@estimand/probability";
import { defineTask, FitError, replicates, type Work } from "@estimand/registry";
import { lossOf, outputsOf, rowWeightsOf, type Goal } from "./heads";
import { effectNetwork, penaliseInputs, type Architecture, type Ensemble } from "./network";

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
    const network = effectNetwork(x.cols, outputsOf(goal), settings, Math.min(settings.batchSize, x.rows));
    const { graph } = network;
    const ownWeights = graph.weightCount;
    const meanWeight = mean(rowWeightsOf(goal));
    const rowWeights = rowWeightsOf(goal).map((weight) => weight / meanWeight);
    const fitLoss = lossOf(goal, network, rowWeights);
    const strength = settings.inputPenalty / Math.sqrt(x.rows);
    let steps = 0;
    const loss = (rows: Int32Array, learning: boolean): number => {
      if (learning) penaliseInputs(network, strength * rows.length * Math.min(1, steps++ / PENALTY_RAMP));
      return fitLoss(rows, learning);
    };
    const trainOne = (index: number): Member => {
      const split = splits[Math.floor(index / folds)];
      const trained = trainWithoutFold(network, x, split, index % folds, { ...settings, loss });
      const { outputs, heldOut: rows, validationLoss: trace, bestEpoch } = trained;
      const center = Array.from({ length: outputs.cols }, (_, j) => mean(columnOf(outputs, j)));
      const heldOut = takeRows(outputs, rows);
      heldOut.data.forEach((value, at) => (heldOut.data[at] = value - center[at % center.length]));
      return { weights: graph.saveWeights().slice(0, ownWeights), center, rows, heldOut, trace, bestEpoch };
    };

    return (index, random): Member | { code: string; message: string } => {
      steps = 0;
      try {
        return graph.use(random, () => trainOne(index));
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
  for (const { rows, heldOut: own, trace, bestEpoch } of members) {
    own.data.forEach(
      (value, at) => (heldOut.data[rows[Math.floor(at / outputs)] * outputs + (at % outputs)] += value / splits.length),
    );
    loss += (trace[bestEpoch] * rows.length) / (x.rows * splits.length);
  }
  const { hidden, activation, dropout } = settings;
  const saved = members.map(({ weights, center }) => ({ weights, center }));
  return {
    ensemble: { hidden, activation, dropout, outputs, members: saved },
    heldOut,
    loss,
    traces: members.map(({ trace }) => trace),
    bestEpochs: members.map(({ bestEpoch }) => bestEpoch),
  };
}
