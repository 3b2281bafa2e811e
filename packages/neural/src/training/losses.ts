// Heads: each returns a loss summed over the batch in float64, and adds its gradient to the tensor's.
// `weights` has a value for each row of the batch.
import type { Tensor } from "../tensor";

/** Half the squared distance from `targets`. */
export function squaredError(output: Tensor, targets: Tensor, weights?: ArrayLike<number>): number {
  const { values, gradient, rows, cols } = output;
  let loss = 0;
  for (let i = 0, at = 0; i < rows; i++) {
    const weight = weights ? weights[i] : 1;
    for (let j = 0; j < cols; j++, at++) {
      const residual = values[at] - targets.values[at];
      loss += 0.5 * weight * residual * residual;
      gradient[at] += weight * residual;
    }
  }
  return loss;
}

let shares = new Float64Array(0);

/** The cross-entropy of softmax(logits) with `labels`, whose rows are probabilities: one-hot or soft. */
export function softmaxCrossEntropy(logits: Tensor, labels: Tensor, weights?: ArrayLike<number>): number {
  const { values, gradient, rows, cols } = logits;
  if (shares.length < cols) shares = new Float64Array(cols);
  let loss = 0;
  for (let i = 0, at = 0; i < rows; i++, at += cols) {
    const weight = weights ? weights[i] : 1;
    let peak = -Infinity;
    for (let j = 0; j < cols; j++) if (values[at + j] > peak) peak = values[at + j];
    let total = 0;
    for (let j = 0; j < cols; j++) total += shares[j] = Math.exp(values[at + j] - peak);
    const logTotal = peak + Math.log(total);
    for (let j = 0; j < cols; j++) {
      const label = labels.values[at + j];
      loss += weight * label * (logTotal - values[at + j]);
      gradient[at + j] += weight * (shares[j] / total - label);
    }
  }
  return loss;
}
