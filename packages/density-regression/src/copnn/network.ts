// The neural mean. One network is trained without each fold of the rows, so every row has a mean that did not see it.
import { take, takeRows, type Matrix } from "@estimand/core-linalg";
import { buildNetwork, evaluate, trainWithoutFold } from "@estimand/neural";
import { type Random, splitFold } from "@estimand/probability";
import { defineTask } from "@estimand/registry";
import { conditionerOf, settle } from "./conditioning";
import type { Problem } from "./estimate";
import { takeLayout } from "./layout";

export interface NetworkShape {
  inputs: number;
  hidden: number[];
  activation: "relu" | "tanh";
  dropout: number;
}

export interface TrainingPlan {
  shape: NetworkShape;
  x: Matrix;
  problem: Problem;
  parameters: Float64Array;
  folds: Int32Array;
  /** Each fold's weights so far. */
  starts?: number[][];
  learningRate: number;
  batchSize: number;
  epochs: number;
  patience: number;
}

export interface Member {
  weights: number[];
  /** For every row. */
  means: Float64Array;
  epochs: number;
  stoppedEarly: boolean;
}

/** The rows outside a fold, and those inside it. */
export function splitProblem(
  problem: Problem,
  folds: Int32Array,
  fold: number,
): { rows: Int32Array; problem: Problem }[] {
  const { training, heldOut } = splitFold(folds, fold);
  return [training, heldOut].map((rows) => {
    // Conditioning needs to know of a binary response, but not its pairs.
    const pairs = problem.pairs && new Int32Array(0);
    return { rows, problem: { ...problem, layout: takeLayout(problem.layout, rows), y: take(problem.y, rows), pairs } };
  });
}

/**
 * The random effects are renewed after each epoch. With them held, the exact likelihood is a sum over rows, so
 * batches need not keep groups together.
 */
function trainMember(plan: TrainingPlan, fold: number, random: Random): Member {
  const { shape, batchSize, epochs, patience, learningRate } = plan;
  const [own, held] = splitProblem(plan.problem, plan.folds, fold);
  const x = takeRows(plan.x, own.rows);
  const heldX = takeRows(plan.x, held.rows);
  const conditioner = conditionerOf(own.problem, plan.parameters);
  const placeInOwn = new Int32Array(plan.x.rows);
  own.rows.forEach((row, place) => (placeInOwn[row] = place));
  const network = buildNetwork(shape.inputs, 1, shape, batchSize);
  const { graph, input, output } = network;
  const meansOf = (rows: Matrix): Float64Array => evaluate(input, output, rows).data;
  return graph.use(random, () => {
    if (plan.starts) graph.loadWeights(plan.starts[fold]);
    settle(conditioner, meansOf(x), 0.01);
    const { outputs, loss, stoppedEarly } = trainWithoutFold(network, plan.x, plan.folds, fold, {
      loss(rows) {
        let total = 0;
        for (let i = 0; i < rows.length; i++) {
          total += conditioner.loss(placeInOwn[rows[i]], output.values[i]);
          output.gradient[i] = conditioner.slope;
        }
        return total;
      },
      validation() {
        if (own.problem.layout.terms.length > 0) conditioner.update(meansOf(x));
        return conditioner.heldOutLoss(held.problem.layout, held.problem.y, meansOf(heldX));
      },
      learningRate,
      weightDecay: 0,
      epochs,
      patience,
    });
    return { weights: graph.saveWeights(), means: outputs.data, epochs: loss.length, stoppedEarly };
  });
}

export const memberTask = defineTask(
  "network",
  (plan: TrainingPlan) => (fold, random) => trainMember(plan, fold, random),
  { slow: true },
);
