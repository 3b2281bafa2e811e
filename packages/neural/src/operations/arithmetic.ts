import type { Tensor } from "../tensor";
import { custom, resultOf } from "./custom";

/** A number, or a tensor; one with a single fixed row or a single column is repeated to fit the other operand. */
export type Operand = Tensor | number;

function asTensor(operand: Operand, like: Tensor): Tensor {
  return typeof operand === "number" ? like.graph.constant(1, 1, [operand]) : operand;
}

/** The steps through each operand for a row and for a column of the result. */
function broadcast(a: Tensor, b: Tensor): [aRow: number, aCol: number, bRow: number, bCol: number] {
  const rowsFit = a.fixedRows === b.fixedRows || a.fixedRows === 1 || b.fixedRows === 1;
  if (!rowsFit || !(a.cols === b.cols || a.cols === 1 || b.cols === 1))
    throw new RangeError("The shapes do not match.");
  const steps = ({ fixedRows, cols }: Tensor): [number, number] => [fixedRows === 1 ? 0 : cols, cols === 1 ? 0 : 1];
  return [...steps(a), ...steps(b)];
}

function addMultiple(a: Tensor, b: Tensor, factor: number): Tensor {
  const [aRow, aCol, bRow, bCol] = broadcast(a, b);
  return custom([a, b], Math.max(a.cols, b.cols), {
    forward({ values, rows, cols }) {
      for (let i = 0, at = 0; i < rows; i++) {
        for (let j = 0; j < cols; j++)
          values[at++] = a.values[i * aRow + j * aCol] + factor * b.values[i * bRow + j * bCol];
      }
    },
    backward({ gradient, rows, cols }) {
      for (let i = 0, at = 0; i < rows; i++) {
        for (let j = 0; j < cols; j++, at++) {
          if (a.tracked) a.gradient[i * aRow + j * aCol] += gradient[at];
          if (b.tracked) b.gradient[i * bRow + j * bCol] += factor * gradient[at];
        }
      }
    },
  });
}

export function add(a: Tensor, b: Operand): Tensor {
  return addMultiple(a, asTensor(b, a), 1);
}

export function subtract(a: Tensor, b: Operand): Tensor {
  return addMultiple(a, asTensor(b, a), -1);
}

/** Value by value. */
export function times(a: Tensor, operand: Operand): Tensor {
  const b = asTensor(operand, a);
  if (a.fixedRows === b.fixedRows && a.cols === b.cols) return timesAlike(a, b);
  const [aRow, aCol, bRow, bCol] = broadcast(a, b);
  return custom([a, b], Math.max(a.cols, b.cols), {
    forward({ values, rows, cols }) {
      for (let i = 0, at = 0; i < rows; i++) {
        for (let j = 0; j < cols; j++) values[at++] = a.values[i * aRow + j * aCol] * b.values[i * bRow + j * bCol];
      }
    },
    backward({ gradient, rows, cols }) {
      for (let i = 0, at = 0; i < rows; i++) {
        for (let j = 0; j < cols; j++, at++) {
          const inA = i * aRow + j * aCol;
          const inB = i * bRow + j * bCol;
          if (a.tracked) a.gradient[inA] += gradient[at] * b.values[inB];
          if (b.tracked) b.gradient[inB] += gradient[at] * a.values[inA];
        }
      }
    },
  });
}

function timesAlike(a: Tensor, b: Tensor): Tensor {
  const y = resultOf([a, b], a.cols);
  return y.graph.record(y, {
    forward: (kernels) => kernels.multiply(a.at, b.at, y.at, y.size),
    backward(kernels) {
      if (a.tracked) kernels.multiplyAdd(y.gradientAt, b.at, a.gradientAt, y.size);
      if (b.tracked) kernels.multiplyAdd(y.gradientAt, a.at, b.gradientAt, y.size);
    },
  });
}

/** One column: the sum of each row. */
export function rowSums(x: Tensor): Tensor {
  const { cols } = x;
  return custom([x], 1, {
    forward({ values, rows }) {
      for (let i = 0; i < rows; i++) {
        let sum = 0;
        for (let j = 0; j < cols; j++) sum += x.values[i * cols + j];
        values[i] = sum;
      }
    },
    backward({ gradient, rows }) {
      for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) x.gradient[i * cols + j] += gradient[i];
    },
  });
}
