import { dot, matrix, qr, solveLowerTransposed, takeColumns, type Matrix } from "@estimand/core-linalg";

/**
 * An objective near one point: after a step d it is about `value + 2 projected'Rd + |Rd|²`, with R the `factor`.
 * For residuals r with Jacobian J = QR, `value` is r'r and `projected` is Q'r. A deviance fits the same form, with R'R
 * any stand-in for its information.
 */
export interface Linearisation {
  value: number;
  factor: Matrix;
  projected: Float64Array;
  /** What a fall in the value is small against; by default, the value itself. */
  scale?: number;
}

/** Undefined where the objective or a derivative is not finite. */
export type SquaresObjective = (x: Float64Array) => Linearisation | undefined;

/** Householder QR of a tall matrix that arrives in blocks of rows. It keeps only R, so memory does not grow with the rows. */
export class StreamingQr {
  /** R, upper triangular. */
  readonly triangle: Matrix;

  constructor(size: number) {
    this.triangle = matrix(size, size);
  }

  /** Takes in the first `count` values of each column, and overwrites them. */
  add(columns: readonly Float64Array[], count: number): void {
    const { cols: size, data } = this.triangle;
    for (let k = 0; k < size; k++) {
      const v = columns[k];
      const tail = innerProduct(v, v, count);
      if (tail === 0) continue;
      const head = data[k * size + k];
      const length = Math.sqrt(head * head + tail);
      const pivot = head > 0 ? -length : length;
      const lead = head - pivot;
      data[k * size + k] = pivot;
      for (let j = k + 1; j < size; j++) {
        const column = columns[j];
        const share = (lead * data[k * size + j] + innerProduct(v, column, count)) / pivot / lead;
        data[k * size + j] += share * lead;
        addMultiple(column, share, v, count);
      }
    }
  }

  /** For columns that were a Jacobian followed by the residuals. */
  linearisation(): Linearisation | undefined {
    const { cols: size, data } = this.triangle;
    const p = size - 1;
    const factor = matrix(p, p);
    const projected = new Float64Array(p);
    let [value, zero] = [data[size * size - 1] ** 2, 0];
    for (let i = 0; i < p; i++) {
      for (let j = i; j < p; j++) zero += 0 * (factor.data[i * p + j] = data[i * size + j]);
      value += (projected[i] = data[i * size + p]) ** 2;
    }
    return Number.isFinite(value + zero) ? { value, factor, projected } : undefined;
  }
}

function innerProduct(a: Float64Array, b: Float64Array, count: number): number {
  let s0 = 0,
    s1 = 0,
    s2 = 0,
    s3 = 0,
    i = 0;
  for (; i + 3 < count; i += 4) {
    s0 += a[i] * b[i];
    s1 += a[i + 1] * b[i + 1];
    s2 += a[i + 2] * b[i + 2];
    s3 += a[i + 3] * b[i + 3];
  }
  for (; i < count; i++) s0 += a[i] * b[i];
  return s0 + s1 + (s2 + s3);
}

function addMultiple(target: Float64Array, factor: number, values: Float64Array, count: number): void {
  let i = 0;
  for (; i + 3 < count; i += 4) {
    target[i] += factor * values[i];
    target[i + 1] += factor * values[i + 1];
    target[i + 2] += factor * values[i + 2];
    target[i + 3] += factor * values[i + 3];
  }
  for (; i < count; i++) target[i] += factor * values[i];
}

/** From a whole Jacobian, by columns, and the residuals. It overwrites both. */
export function lineariseResiduals(
  jacobian: readonly Float64Array[],
  residuals: Float64Array,
): Linearisation | undefined {
  const decomposition = new StreamingQr(jacobian.length + 1);
  decomposition.add([...jacobian, residuals], residuals.length);
  return decomposition.linearisation();
}

/** Half the gradient, R' projected. */
export function halfGradient({ factor: { rows, cols, data }, projected }: Linearisation): Float64Array {
  const gradient = new Float64Array(cols);
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) gradient[j] += data[i * cols + j] * projected[i];
  return gradient;
}

/** The length of each column of the Jacobian. */
export function columnLengths({ rows, cols, data }: Matrix): Float64Array {
  const squares = new Float64Array(cols);
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) squares[j] += data[i * cols + j] ** 2;
  return squares.map(Math.sqrt);
}

/** A column with less than this share of its length left, after those before it, is taken to depend on them. */
export const RANK_TOLERANCE = 1e-11;

export interface GaussNewtonStep {
  /** 0 in the parameters that are not `kept`. */
  step: Float64Array;
  /** The length of the residuals' part in the tangent plane: the root of the fall that the step promises. */
  offset: number;
  /** The free parameters whose columns are independent. */
  kept: number[];
  /** The Cholesky factor of R'R on them. */
  lower: Matrix;
}

/** The undamped step in the `free` parameters. */
export function gaussNewtonStep({ factor, projected }: Linearisation, free: readonly number[]): GaussNewtonStep {
  const { kept, lower, rotate } = qr(takeColumns(factor, free), RANK_TOLERANCE);
  const tangent = rotate(projected.slice()).slice(0, kept.length);
  const offset = Math.sqrt(dot(tangent, tangent));
  const step = new Float64Array(factor.cols);
  solveLowerTransposed(lower, tangent).forEach((value, k) => (step[free[kept[k]]] = -value));
  return { step, offset, kept: kept.map((k) => free[k]), lower };
}
