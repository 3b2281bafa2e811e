import { matrix, type Matrix } from "@estimand/core-linalg";
import { buildNetwork, evaluate } from "@estimand/neural";
import type { Random } from "@estimand/probability";

export interface Architecture {
  inputs: number;
  classes: number;
  hidden: number[];
  image?: number[];
  dropout: number;
  /** Of each member at prediction, where there is dropout. */
  passes: number;
}

function addSoftmax({ cols, data }: Matrix, share: number, total: Float64Array): void {
  for (let top = 0; top < data.length; top += cols) {
    let peak = -Infinity;
    let sum = 0;
    for (let at = top; at < top + cols; at++) peak = Math.max(peak, data[at]);
    for (let at = top; at < top + cols; at++) sum += data[at] = Math.exp(data[at] - peak);
    for (let at = top; at < top + cols; at++) total[at] += (share * data[at]) / sum;
  }
}

/** Each member's class probabilities. Dropout stays on, and its passes are averaged. */
export function memberProbabilities(
  architecture: Architecture,
  members: number[][],
  x: Matrix,
  random: Random,
): Matrix[] {
  const { graph, input, output: logits } = buildNetwork(architecture.inputs, architecture.classes, architecture, 128);
  const dropout = architecture.dropout > 0;
  const passes = dropout ? architecture.passes : 1;
  return graph.use(random, () =>
    members.map((weights) => {
      graph.loadWeights(weights);
      const probabilities = matrix(x.rows, architecture.classes);
      for (let pass = 0; pass < passes; pass++)
        addSoftmax(evaluate(input, logits, x, { dropout }), 1 / passes, probabilities.data);
      return probabilities;
    }),
  );
}

export function meanProbabilities(members: Matrix[]): Matrix {
  const [{ rows, cols, data }] = members;
  const meanAt = (at: number): number => members.reduce((sum, member) => sum + member.data[at], 0) / members.length;
  // Rounding must not carry a certain class past 1.
  const means = data.map((_, at) => Math.min(1, meanAt(at)));
  return matrix(rows, cols, means);
}
