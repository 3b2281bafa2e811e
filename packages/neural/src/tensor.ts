import type { Matrix } from "@estimand/core-linalg";
import type { Graph } from "./graph";

export const UNBOUND: Float32Array = new Float32Array(0);

/** A dense row-major float32 matrix in a graph's memory. Its arrays exist only while the graph is open. */
export class Tensor {
  values: Float32Array = UNBOUND;
  /** Of the loss with respect to `values`; empty unless `tracked`. */
  gradient: Float32Array = UNBOUND;
  /** The addresses of the two arrays, for kernels. */
  at = 0;
  gradientAt = 0;

  constructor(
    readonly graph: Graph,
    /** Undefined for a tensor with a row for each row of the batch. */
    readonly fixedRows: number | undefined,
    readonly cols: number,
    readonly tracked: boolean,
  ) {
    if (!Number.isInteger(cols) || cols < 1) throw new RangeError(`A tensor cannot have ${cols} columns.`);
  }

  /** In the current batch. */
  get rows(): number {
    return this.fixedRows ?? this.graph.rows;
  }

  /** The values in use in the current batch. */
  get size(): number {
    return this.rows * this.cols;
  }

  get capacity(): number {
    return (this.fixedRows ?? this.graph.capacity) * this.cols;
  }

  /** Copies the given rows of row-major data with this tensor's columns, starting at its row `to`. */
  load(data: Float32Array | Float64Array, rows: ArrayLike<number>, to: number = 0): void {
    const { values, cols } = this;
    if ((to + rows.length) * cols > values.length)
      throw new RangeError("The rows do not fit, or the graph is not open.");
    for (let i = 0, at = to * cols; i < rows.length; i++) {
      for (let from = rows[i] * cols, end = from + cols; from < end;) values[at++] = data[from++];
    }
  }

  /** A float64 copy of the current values. */
  read(): Matrix {
    return { rows: this.rows, cols: this.cols, data: Float64Array.from(this.values.subarray(0, this.size)) };
  }
}
