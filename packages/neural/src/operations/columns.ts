import type { Tensor } from "../tensor";
import { custom, resultOf } from "./custom";

/** Column indices as the kernels' table of byte offsets, and the step that fills it. */
export function offsetTable(x: Tensor, indices: ArrayLike<number>): { table: Tensor; open(): void } {
  const offsets = Int32Array.from(indices, (index) => 4 * index);
  if (offsets.some((offset) => offset >= 4 * x.cols)) throw new RangeError(`The tensor has only ${x.cols} columns.`);
  const table = x.graph.tensor(1, offsets.length, false);
  return { table, open: () => new Int32Array(table.values.buffer, table.at, offsets.length).set(offsets) };
}

/** The columns at `indices`, in any order and with repeats; −1 gives a column of zeros. */
export function selectColumns(x: Tensor, indices: ArrayLike<number>): Tensor {
  const { table, open } = offsetTable(x, indices);
  const y = resultOf([x], indices.length);
  return x.graph.record(y, {
    open,
    forward: (kernels) => kernels.gather(x.at, x.cols, table.at, y.at, y.cols, y.rows),
    backward: (kernels) => kernels.scatterAdd(x.gradientAt, x.cols, table.at, y.gradientAt, y.cols, y.rows),
  });
}

/** Side by side. A part with a single fixed row is repeated down the batch. */
export function joinColumns(parts: Tensor[]): Tensor {
  if (new Set(parts.map(({ fixedRows }) => fixedRows).filter((rows) => rows !== 1)).size > 1)
    throw new RangeError("The shapes do not match.");
  return custom(
    parts,
    parts.reduce((sum, { cols }) => sum + cols, 0),
    {
      forward(y) {
        for (let k = 0, left = 0; k < parts.length; left += parts[k++].cols) {
          const { values, cols, fixedRows } = parts[k];
          for (let i = 0, rows = y.rows, step = fixedRows === 1 ? 0 : cols; i < rows; i++) {
            for (let j = 0; j < cols; j++) y.values[i * y.cols + left + j] = values[i * step + j];
          }
        }
      },
      backward(y) {
        for (let k = 0, left = 0; k < parts.length; left += parts[k++].cols) {
          const { gradient, cols, fixedRows, tracked } = parts[k];
          for (let i = 0, rows = tracked ? y.rows : 0, step = fixedRows === 1 ? 0 : cols; i < rows; i++) {
            for (let j = 0; j < cols; j++) gradient[i * step + j] += y.gradient[i * y.cols + left + j];
          }
        }
      },
    },
  );
}
