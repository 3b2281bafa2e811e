// The neural mean. One network is trained without each fold of the rows, so every row has a mean that did not see it.
import { indicesWhere, take, takeRows, type Matrix } from "@estimand/core-linalg";
import { allRows, evaluate, Graph, perceptron, train, type Tensor } from "@estimand/neural";
import { Random } from "@estimand/probability";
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
  /** For the rows of its fold, in order. */
  heldOutMeans: Float64Array;
  epochs: number;
  stoppedEarly: boolean;
}

function buildNetwork(shape: NetworkShape, capacity: number): { graph: Graph; input: Tensor; output: Tensor } {
  const graph = new Graph(capacity);
  const input = graph.input(shape.inputs);
  return { graph, input, output: perceptron(input, 1, shape) };
}

export function splitProblem(
  problem: Problem,
  folds: Int32Array,
  fold: number,
): { rows: Int32Array; problem: Problem }[] {
  return [false, true].map((held) => {
    const rows = indicesWhere(folds.length, (i) => (folds[i] === fold) === held);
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
  const { shape, batchSize, epochs, patience } = plan;
  const [own, held] = splitProblem(plan.problem, plan.folds, fold);
  const [x, heldX] = [takeRows(plan.x, own.rows), takeRows(plan.x, held.rows)];
  const conditioner = conditionerOf(own.problem, plan.parameters);
  const { graph, input, output } = buildNetwork(shape, batchSize);
  const meansOf = (rows: Matrix): Float64Array => evaluate(input, output, rows).data;
  return graph.use(random, () => {
    if (plan.starts) graph.loadWeights(plan.starts[fold]);
    settle(conditioner, meansOf(x), 0.01);
    const history = train(graph, {
      rows: allRows(x.rows),
      load: (rows) => input.load(x.data, rows),
      loss(rows) {
        let total = 0;
        for (let i = 0; i < rows.length; i++) {
          total += conditioner.loss(rows[i], output.values[i]);
          output.gradient[i] = conditioner.slope;
        }
        return total;
      },
      validation() {
        if (own.problem.layout.terms.length > 0) conditioner.update(meansOf(x));
        return conditioner.heldOutLoss(held.problem.layout, held.problem.y, meansOf(heldX));
      },
      optimiser: { rate: plan.learningRate },
      epochs,
      patience,
    });
    return {
      weights: graph.saveWeights(),
      heldOutMeans: meansOf(heldX),
      epochs: history.loss.length,
      stoppedEarly: history.stoppedEarly,
    };
  });
}

export const memberTask = defineTask(
  "network",
  (plan: TrainingPlan) => (fold, random) => trainMember(plan, fold, random),
  { slow: true },
);

export function ensembleMeans(shape: NetworkShape, members: number[][], x: Matrix): Float64Array {
  const { graph, input, output } = buildNetwork(shape, 256);
  const means = new Float64Array(x.rows);
  graph.use(new Random(0), () => {
    for (const weights of members) {
      graph.loadWeights(weights);
      evaluate(input, output, x).data.forEach((mean, i) => (means[i] += mean / members.length));
    }
  });
  return means;
}
