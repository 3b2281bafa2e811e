import { matrix, type Matrix } from "@estimand/core-linalg";

/** Writes the gradient by central differences, and tells whether all of it is finite. `x` is moved and put back. */
export function centralGradient(
  f: (x: Float64Array) => number,
  x: Float64Array,
  gradient: Float64Array,
  stepAt: (value: number) => number,
): boolean {
  for (let j = 0; j < x.length; j++) {
    const value = x[j];
    const step = stepAt(value);
    x[j] = value + step;
    const above = f(x);
    x[j] = value - step;
    gradient[j] = (above - f(x)) / (2 * step);
    x[j] = value;
  }
  return gradient.every(Number.isFinite);
}

/** The Hessian by central differences of an exact gradient, made symmetric. */
export function centralHessian(
  f: (x: Float64Array, gradient: Float64Array) => unknown,
  x: Float64Array,
  steps: Float64Array,
): Matrix {
  const size = x.length;
  const gradientAt = (j: number, by: number): Float64Array => {
    const moved = x.slice();
    moved[j] += by;
    const gradient = new Float64Array(size);
    f(moved, gradient);
    return gradient;
  };
  const rows = Array.from(steps, (step, j) => {
    const above = gradientAt(j, step);
    const below = gradientAt(j, -step);
    return above.map((slope, k) => (slope - below[k]) / (2 * step));
  });
  const hessian = matrix(size, size);
  for (let j = 0; j < size; j++)
    for (let k = 0; k < size; k++) hessian.data[j * size + k] = (rows[j][k] + rows[k][j]) / 2;
  return hessian;
}
