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

/** With `order`, a permutation, row i is taken from entry `order[i]` of each column. */
export function fromColumns(
  columns: readonly ArrayLike<number>[],
  rows: number = columns[0]?.length ?? 0,
  order?: Int32Array,
): Matrix {
  const cols = columns.length;
  const data = new Float64Array(rows * cols);
  // Scattering whole rows misses the cache once a row, where gathering would miss it once a value.
  const place = order && new Int32Array(rows);
  if (order && place) for (let i = 0; i < rows; i++) place[order[i]] = i * cols;
  // Blocks of rows keep the strided writes in cache.
  for (let from = 0; from < rows; from += 256) {
    const to = Math.min(rows, from + 256);
    for (let j = 0; j < cols; j++) {
      const values = columns[j];
      if (place) for (let i = from; i < to; i++) data[place[i] + j] = values[i];
      else for (let i = from; i < to; i++) data[i * cols + j] = values[i];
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

export function columnsOf(a: Matrix): Float64Array[] {
  return Array.from({ length: a.cols }, (_, j) => columnOf(a, j));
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

export function takeColumns({ rows, cols, data }: Matrix, indices: ArrayLike<number>): Matrix {
  const taken = new Float64Array(rows * indices.length);
  for (let i = 0, at = 0; i < rows; i++)
    for (let j = 0; j < indices.length; j++) taken[at++] = data[i * cols + indices[j]];
  return matrix(rows, indices.length, taken);
}

export function submatrix(a: Matrix, rows: ArrayLike<number>, cols: ArrayLike<number> = rows): Matrix {
  return takeColumns(takeRows(a, rows), cols);
}
