import {
  crossProduct,
  fromColumns,
  independentColumns,
  matrix,
  multiply,
  propagate,
  standardiseColumns,
  submatrix,
  type Matrix,
  type Scaling,
} from "@estimand/core-linalg";

/** All the samples together. Sample 0 is the reference. */
export interface Pooled {
  /** A column of ones, and then every term of any tilt, centred and scaled. */
  x: Matrix;
  codes: Int32Array;
  sizes: number[];
}

/** For each sample, the columns of `x` in its tilt, the ones aside. The reference has none. */
export type Tilts = number[][];

export interface Parameter {
  sample: number;
  column: number;
}

/** Sample by sample: the intercept, and then the slopes. */
export function parametersOf(tilts: Tilts): Parameter[] {
  return tilts.flatMap((columns, sample) =>
    sample === 0 ? [] : [0, ...columns].map((column) => ({ sample, column })),
  );
}

export function sampleSizes(codes: Int32Array, count: number): number[] {
  const sizes = new Array<number>(count).fill(0);
  for (let i = 0; i < codes.length; i++) sizes[codes[i]]++;
  return sizes;
}

export function standardisedTerms(columns: Float64Array[], n: number): { x: Matrix; scaling: Scaling } {
  const x = fromColumns([new Float64Array(n), ...columns], n);
  const scaling = standardiseColumns(x);
  for (let i = 0; i < n; i++) x.data[i * x.cols] = 1;
  return { x, scaling };
}

/** Each tilt without its constant and collinear terms. */
export function estimableTilts(x: Matrix, tilts: Tilts): Tilts {
  const gram = crossProduct(x);
  return tilts.map((columns) => independentColumns(submatrix(gram, columns)).map((j) => columns[j]));
}

/** The coefficients of the terms as they were given, with their covariance. */
export function unstandardise(
  parameters: Parameter[],
  theta: Float64Array,
  covariance: Matrix,
  { center, scale }: Scaling,
): { estimates: Float64Array; covariance: Matrix } {
  const size = parameters.length;
  const map = matrix(size, size);
  let intercept = 0;
  parameters.forEach(({ column }, a) => {
    if (column === 0) intercept = a;
    else map.data[intercept * size + a] = -center[column] / scale[column];
    map.data[a * size + a] = 1 / scale[column];
  });
  return { estimates: multiply(map, matrix(size, 1, theta)).data, covariance: propagate(map, covariance) };
}
