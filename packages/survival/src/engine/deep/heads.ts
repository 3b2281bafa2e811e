import type { Matrix } from "@estimand/core-linalg";
import type { Network, Training } from "@estimand/neural";
import { BETWEEN, RowTerms, type Outcomes } from "./likelihood";

/** The slopes and the baseline are few and well determined, so they may move faster than the weights. */
const HEAD_RATE_SCALE = 3;
/** An increment is trained as its logarithm, which could never leave 0. */
const LEAST_INCREMENT = 0.02;

/**
 * What a network is to learn. With `above`, it has a second set of outputs, which are added to the first in the rows
 * that are above a change point.
 */
export type Goal = { above?: Uint8Array } & (
  | {
      kind: "hazard";
      outcomes: Outcomes;
      /** The columns with slopes of their own. */
      linear: Matrix;
      /** The baseline's coefficients and those slopes, from a simpler fit. */
      start: Float64Array;
    }
  | { kind: "regression"; targets: Matrix; weights: Float64Array }
);

export function outputsOf(goal: Goal): number {
  return (goal.kind === "hazard" ? 1 : goal.targets.cols) * (goal.above ? 2 : 1);
}

export function rowWeightsOf(goal: Goal): Float64Array {
  return goal.kind === "hazard" ? goal.outcomes.weights : goal.weights;
}

/** The loss of a batch, with `weights` of mean 1. It adds any parameters of its own to the graph. */
export function lossOf(goal: Goal, network: Network, weights: Float64Array): Training["loss"] {
  return goal.kind === "hazard" ? hazardLoss(goal, network, weights) : regressionLoss(goal, network, weights);
}

function hazardLoss(
  { outcomes, linear, start, above }: Goal & { kind: "hazard" },
  { graph, output }: Network,
  weights: Float64Array,
): Training["loss"] {
  const { kinds } = outcomes;
  const anchor = outcomes.anchor.data;
  const gap = outcomes.gap.data;
  const x = linear.data;
  const size = outcomes.anchor.cols;
  const p = linear.cols;
  const isIncrement = (j: number): boolean => j > 0 && j < size;
  const free = graph.parameter(1, size + p, {
    initial: (_, j) => (isIncrement(j) ? Math.log(Math.max(LEAST_INCREMENT, start[j])) : start[j]),
    rateScale: HEAD_RATE_SCALE,
    decays: false,
  });
  const parameters = new Float64Array(size + p);
  const score = new Float64Array(size + p);
  const terms = new RowTerms();
  return (rows, learning) => {
    for (let j = 0; j < size + p; j++) parameters[j] = isIncrement(j) ? Math.exp(free.values[j]) : free.values[j];
    score.fill(0);
    const { values, gradient, cols } = output;
    let loss = 0;
    for (let k = 0; k < rows.length; k++) {
      const i = rows[k];
      const isAbove = above !== undefined && above[i] === 1;
      const hasGap = kinds[i] >= BETWEEN;
      let level = values[k * cols] + (isAbove ? values[k * cols + 1] : 0);
      let rise = 0;
      for (let j = 0; j < size; j++) level += anchor[i * size + j] * parameters[j];
      for (let j = 0; j < p; j++) level += x[i * p + j] * parameters[size + j];
      if (hasGap) for (let j = 1; j < size; j++) rise += gap[i * size + j] * parameters[j];
      loss -= weights[i] * terms.at(kinds[i], level, rise).value;
      if (!learning) continue;
      const ofLevel = weights[i] * terms.levelScore;
      const ofGap = weights[i] * terms.gapScore;
      gradient[k * cols] = -ofLevel;
      if (isAbove) gradient[k * cols + 1] = -ofLevel;
      for (let j = 0; j < size; j++) score[j] += ofLevel * anchor[i * size + j];
      for (let j = 0; j < p; j++) score[size + j] += ofLevel * x[i * p + j];
      if (hasGap) for (let j = 1; j < size; j++) score[j] += ofGap * gap[i * size + j];
    }
    for (let j = 0; j < size + p; j++) free.gradient[j] = -score[j] * (isIncrement(j) ? parameters[j] : 1);
    return loss;
  };
}

function regressionLoss(
  { targets, above }: Goal & { kind: "regression" },
  { output }: Network,
  weights: Float64Array,
): Training["loss"] {
  const p = targets.cols;
  return (rows) => {
    const { values, gradient, cols } = output;
    let loss = 0;
    for (let k = 0; k < rows.length; k++) {
      const i = rows[k];
      const isAbove = above !== undefined && above[i] === 1;
      for (let j = 0, at = k * cols; j < p; j++, at++) {
        const residual = values[at] + (isAbove ? values[at + p] : 0) - targets.data[i * p + j];
        loss += 0.5 * weights[i] * residual * residual;
        gradient[at] = weights[i] * residual;
        if (isAbove) gradient[at + p] = weights[i] * residual;
      }
    }
    return loss;
  };
}
