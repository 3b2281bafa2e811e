import type { Matrix } from "@estimand/core-linalg";
import type { Random } from "@estimand/probability";
import type { Pass } from "../graph";
import type { Tensor } from "../tensor";

export function allRows(count: number): Int32Array {
  return new Int32Array(count).map((_, i) => i);
}

/** Views of `rows` with at most `most` each. They are as even as can be, so that no last batch has a single row. */
export function inBatches(rows: Int32Array, most: number): Int32Array[] {
  const count = Math.ceil(rows.length / most);
  const edge = (k: number): number => Math.floor((k * rows.length) / count);
  return Array.from({ length: count }, (_, k) => rows.subarray(edge(k), edge(k + 1)));
}

/** Sets a random share of the rows aside: at least one where the share is positive, and never all. */
export function holdOut(count: number, share: number, random: Random): { rows: Int32Array; validation: Int32Array } {
  const shuffled = random.shuffle(allRows(count));
  const held = Math.min(count - 1, Math.ceil(share * count));
  return { rows: shuffled.slice(held), validation: shuffled.slice(0, held) };
}

/** The `output` of an open graph for every row of `data`, which goes through `input` in batches. */
export function evaluate(input: Tensor, output: Tensor, data: Matrix, pass?: Pass): Matrix {
  if (data.cols !== input.cols) throw new RangeError(`The network takes ${input.cols} columns, not ${data.cols}.`);
  const { graph } = input;
  const values = new Float64Array(data.rows * output.cols);
  for (let top = 0; top < data.rows; top += graph.capacity) {
    const rows = Math.min(graph.capacity, data.rows - top);
    input.values.set(data.data.subarray(top * data.cols, (top + rows) * data.cols));
    graph.forward(rows, pass);
    values.set(output.values.subarray(0, output.size), top * output.cols);
  }
  return { rows: data.rows, cols: output.cols, data: values };
}
