import { matrix, sum, type Matrix } from "@estimand/core-linalg";

export function sideBySide(...parts: Matrix[]): Matrix {
  const joined = matrix(parts[0].rows, sum(parts.map(({ cols }) => cols)));
  let left = 0;
  for (const { rows, cols, data } of parts) {
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < cols; j++) joined.data[i * joined.cols + left + j] = data[i * cols + j];
    left += cols;
  }
  return joined;
}
