/** A dense matrix stored by rows: entry (i, j) is `data[i * cols + j]`. */
export interface Matrix {
  readonly rows: number;
  readonly cols: number;
  readonly data: Float64Array;
}

/** Wraps `data` without copying it; zeros when it is left out. */
export function matrix(rows: number, cols: number, data: Float64Array = new Float64Array(rows * cols)): Matrix {
  if (data.length !== rows * cols) throw new RangeError(`${data.length} values do not fill ${rows} × ${cols}`);
  return { rows, cols, data };
}

export function identity(size: number): Matrix {
  const result = matrix(size, size);
  for (let i = 0; i < size; i++) result.data[i * size + i] = 1;
  return result;
}

export function fromRows(rows: readonly ArrayLike<number>[]): Matrix {
  const result = matrix(rows.length, rows[0]?.length ?? 0);
  rows.forEach((values, i) => result.data.set(values, i * result.cols));
  return result;
}

export function fromColumns(columns: readonly ArrayLike<number>[], rows: number = columns[0]?.length ?? 0): Matrix {
  const cols = columns.length;
  const data = new Float64Array(rows * cols);
  // Blocks of rows keep the strided writes in cache.
  for (let from = 0; from < rows; from += 1024) {
    const to = Math.min(rows, from + 1024);
    for (let j = 0; j < cols; j++) {
      const values = columns[j];
      for (let i = from; i < to; i++) data[i * cols + j] = values[i];
    }
  }
  return { rows, cols, data };
}

export function toRows(a: Matrix): number[][] {
  return Array.from({ length: a.rows }, (_, i) => Array.from(rowOf(a, i)));
}

/** A view, not a copy. */
export function rowOf(a: Matrix, i: number): Float64Array {
  return a.data.subarray(i * a.cols, (i + 1) * a.cols);
}

export function columnOf({ rows, cols, data }: Matrix, j: number): Float64Array {
  const values = new Float64Array(rows);
  for (let i = 0; i < rows; i++) values[i] = data[i * cols + j];
  return values;
}

export function diagonalOf(a: Matrix): Float64Array {
  return new Float64Array(a.rows).map((_, i) => a.data[i * a.cols + i]);
}

export function transpose({ rows, cols, data }: Matrix): Matrix {
  const result = matrix(cols, rows);
  for (let i = 0; i < rows; i++) for (let j = 0; j < cols; j++) result.data[j * rows + i] = data[i * cols + j];
  return result;
}

export function takeRows({ cols, data }: Matrix, indices: ArrayLike<number>): Matrix {
  const taken = new Float64Array(indices.length * cols);
  for (let i = 0, at = 0; i < indices.length; i++) {
    const from = indices[i] * cols;
    for (let j = 0; j < cols; j++) taken[at++] = data[from + j];
  }
  return matrix(indices.length, cols, taken);
}

/** `takeRows` for a permutation, in place: a large matrix needs no second copy. */
export function reorderRows(a: Matrix, order: Int32Array): Matrix {
  const { rows, cols, data } = a;
  const source = order.slice();
  const held = new Float64Array(cols);
  // A stretch of the cycle is listed before it is moved, so that its rows load together and not one after another.
  const stretch = new Int32Array(257);
  for (let first = 0; first < rows; first++) {
    if (source[first] === first) continue;
    for (let j = 0; j < cols; j++) held[j] = data[first * cols + j];
    let row = first;
    while (source[row] !== first) {
      let length = 0;
      for (stretch[0] = row; length + 1 < stretch.length && source[row] !== first; row = stretch[length]) {
        stretch[++length] = source[row];
        source[row] = row;
      }
      for (let j = 0; j < cols; j++)
        for (let k = 0; k < length; k++) data[stretch[k] * cols + j] = data[stretch[k + 1] * cols + j];
    }
    source[row] = row;
    for (let j = 0; j < cols; j++) data[row * cols + j] = held[j];
  }
  return a;
}

export function takeColumns({ rows, cols, data }: Matrix, indices: ArrayLike<number>): Matrix {
  const taken = new Float64Array(rows * indices.length);
  for (let i = 0, at = 0; i < rows; i++)
    for (let j = 0; j < indices.length; j++) taken[at++] = data[i * cols + indices[j]];
  return matrix(rows, indices.length, taken);
}

export function submatrix(a: Matrix, rows: ArrayLike<number>, cols: ArrayLike<number> = rows): Matrix {
  return takeColumns(takeRows(a, rows), cols);
}
