import { EigenvalueDecomposition, Matrix as MlMatrix, SingularValueDecomposition } from "ml-matrix";
import { matrix, takeColumns, transpose, type Matrix } from "./matrix";
import { crossProduct } from "./products";
import { indexRange, take } from "./vector";

export function toMlMatrix(a: Matrix): MlMatrix {
  return MlMatrix.from1DArray(a.rows, a.cols, a.data);
}

export function fromMlMatrix(a: MlMatrix): Matrix {
  return matrix(a.rows, a.columns, new Float64Array(a.to1DArray()));
}

/** Eigenvalues in descending order, with their vectors as columns. */
export function symmetricEigen(a: Matrix): { values: Float64Array; vectors: Matrix } {
  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(toMlMatrix(a), { assumeSymmetric: true });
  const descending = indexRange(a.rows).reverse();
  return {
    values: take(realEigenvalues, descending),
    vectors: takeColumns(fromMlMatrix(eigenvectorMatrix), descending),
  };
}

/** The thin decomposition A = U diag(values) V', values in descending order. */
export function svd(a: Matrix): { u: Matrix; values: Float64Array; v: Matrix } {
  const parts = new SingularValueDecomposition(toMlMatrix(a), { autoTranspose: true });
  return {
    u: fromMlMatrix(parts.leftSingularVectors),
    values: new Float64Array(parts.diagonal),
    v: fromMlMatrix(parts.rightSingularVectors),
  };
}

/** The Moore-Penrose inverse of a positive semi-definite matrix; eigenvalues under `tolerance` of the largest count as 0. */
export function pseudoInverse(a: Matrix, tolerance: number = 1e-10): { inverse: Matrix; rank: number } {
  const { values, vectors } = symmetricEigen(a);
  const reciprocals = values.map((value) => (value > 0 && value > tolerance * values[0] ? 1 / value : 0));
  return { inverse: crossProduct(transpose(vectors), reciprocals), rank: reciprocals.filter(Boolean).length };
}
