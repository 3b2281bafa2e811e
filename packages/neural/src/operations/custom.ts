import type { Tensor } from "../tensor";

export interface CustomOperation {
  /** Writes the first `output.size` of `output.values`. */
  forward(output: Tensor): void;
  /** Reads `output.gradient`, and adds to the gradient of each input that is `tracked`. */
  backward(output: Tensor): void;
}

/** Room for the result of an operation on `inputs`: a row for each of the batch, if any of them has. */
export function resultOf(inputs: Tensor[], cols: number): Tensor {
  const { graph } = inputs[0];
  if (inputs.some((input) => input.graph !== graph)) throw new RangeError("The tensors belong to different graphs.");
  const heights = inputs.map(({ fixedRows }) => fixedRows ?? Infinity);
  const rows = Math.max(...heights);
  return graph.tensor(
    rows === Infinity ? undefined : rows,
    cols,
    inputs.some(({ tracked }) => tracked),
  );
}

/** An operation written in JavaScript, so in float64 between its float32 ends. */
export function custom(inputs: Tensor[], cols: number, { forward, backward }: CustomOperation): Tensor {
  const output = resultOf(inputs, cols);
  return output.graph.record(output, { forward: () => forward(output), backward: () => backward(output) });
}
