import { matrix, type Matrix } from "./matrix";
import { reserveScratch } from "./simd";

/** Values per block: two such blocks fit a first-level cache. */
const BLOCK_VALUES = 2048;
/** Room for the kernels to read past the last block. */
const OVERRUN = 8;

const padToTile = (size: number): number => (size + 3) & ~3;
const rowsPerBlock = (cols: number): number => Math.max(32, padToTile(Math.floor(BLOCK_VALUES / Math.max(cols, 1))));

function expectSize(actual: number, wanted: number): void {
  if (actual !== wanted) throw new RangeError(`the operands do not conform: ${actual} against ${wanted}`);
}

/** A B. */
export function multiply(a: Matrix, b: Matrix): Matrix {
  expectSize(a.cols, b.rows);
  const { cols } = b;
  const inner = a.cols;
  const stride = padToTile(cols);
  const block = rowsPerBlock(Math.max(inner, cols));
  const aAt = b.data.length;
  const cAt = aAt + block * inner + OVERRUN;
  const { kernels, heap } = reserveScratch(cAt + block * stride);
  const result = matrix(a.rows, cols);
  heap.set(b.data);
  for (let from = 0; from < a.rows; from += block) {
    const count = Math.min(block, a.rows - from);
    heap.set(a.data.subarray(from * inner, (from + count) * inner), aAt);
    heap.fill(0, cAt, cAt + padToTile(count) * stride);
    kernels.multiplyAdd(8 * aAt, 8 * inner, 8, 0, 8 * cols, 8 * cAt, 8 * stride, count, cols, inner, false);
    copyOut(heap, cAt, stride, result.data, from * cols, count, cols);
  }
  return result;
}

/** A' diag(weights) B. Weights may have either sign. */
export function multiplyTransposed(a: Matrix, b: Matrix, weights?: Float64Array): Matrix {
  expectSize(a.rows, b.rows);
  if (weights) expectSize(weights.length, a.rows);
  const symmetric = a === b;
  const stride = padToTile(b.cols);
  const block = rowsPerBlock(Math.max(a.cols, b.cols));
  const aAt = padToTile(a.cols) * stride;
  const bAt = symmetric ? aAt : aAt + block * a.cols;
  const weightsAt = bAt + block * b.cols;
  const scaledAt = weightsAt + block;
  const { kernels, heap } = reserveScratch(scaledAt + block * b.cols + OVERRUN);
  heap.fill(0, 0, aAt);
  for (let from = 0; from < a.rows; from += block) {
    const to = Math.min(a.rows, from + block);
    heap.set(a.data.subarray(from * a.cols, to * a.cols), aAt);
    if (!symmetric) heap.set(b.data.subarray(from * b.cols, to * b.cols), bAt);
    if (weights) {
      heap.set(weights.subarray(from, to), weightsAt);
      kernels.scaleRows(8 * bAt, 8 * weightsAt, 8 * scaledAt, to - from, b.cols);
    }
    const right = 8 * (weights ? scaledAt : bAt);
    kernels.multiplyAdd(8 * aAt, 8, 8 * a.cols, right, 8 * b.cols, 0, 8 * stride, a.cols, b.cols, to - from, symmetric);
  }
  const result = matrix(a.cols, b.cols);
  copyOut(heap, 0, stride, result.data, 0, a.cols, b.cols);
  if (symmetric) mirrorUpper(result);
  return result;
}

/** X' diag(weights) X, exactly symmetric. */
export function crossProduct(x: Matrix, weights?: Float64Array): Matrix {
  return multiplyTransposed(x, x, weights);
}

/** X v. */
export function multiplyVector(
  x: Matrix,
  v: ArrayLike<number>,
  out: Float64Array = new Float64Array(x.rows),
): Float64Array {
  expectSize(v.length, x.cols);
  const { rows, cols, data } = x;
  const block = rowsPerBlock(cols);
  const outAt = cols + block * cols;
  const { kernels, heap } = reserveScratch(outAt + block);
  heap.set(v);
  for (let from = 0; from < rows; from += block) {
    const count = Math.min(block, rows - from);
    heap.set(count === rows ? data : data.subarray(from * cols, (from + count) * cols), cols);
    kernels.multiplyVector(8 * cols, 0, 8 * outAt, count, cols);
    out.set(heap.subarray(outAt, outAt + count), from);
  }
  return out;
}

/** X' v. */
export function multiplyTransposedVector(
  x: Matrix,
  v: Float64Array,
  out: Float64Array = new Float64Array(x.cols),
): Float64Array {
  expectSize(v.length, x.rows);
  const { rows, cols, data } = x;
  const block = rowsPerBlock(cols);
  const vAt = cols + 1;
  const xAt = vAt + block;
  const { kernels, heap } = reserveScratch(xAt + block * cols + OVERRUN);
  heap.fill(0, 0, vAt);
  for (let from = 0; from < rows; from += block) {
    const count = Math.min(block, rows - from);
    heap.set(count === rows ? data : data.subarray(from * cols, (from + count) * cols), xAt);
    heap.set(count === rows ? v : v.subarray(from, from + count), vAt);
    kernels.multiplyTransposedVectorAdd(8 * xAt, 8 * vAt, 0, count, cols);
  }
  for (let j = 0; j < cols; j++) out[j] = heap[j];
  return out;
}

/** v' A v. */
export function quadraticForm({ cols, data }: Matrix, v: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < cols; i++) {
    let row = 0;
    for (let j = 0; j < cols; j++) row += data[i * cols + j] * v[j];
    total += v[i] * row;
  }
  return total;
}

function copyOut(
  heap: Float64Array,
  at: number,
  stride: number,
  out: Float64Array,
  outAt: number,
  rows: number,
  cols: number,
): void {
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) out[outAt + i * cols + j] = heap[at + i * stride + j];
}

function mirrorUpper({ cols, data }: Matrix): void {
  for (let i = 1; i < cols; i++) for (let j = 0; j < i; j++) data[i * cols + j] = data[j * cols + i];
}
