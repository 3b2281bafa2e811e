import {
  crossProduct,
  independentColumns,
  standardiseColumns,
  take,
  takeColumns,
  type Matrix,
} from "@estimand/core-linalg";
import { listSome, type Design } from "@estimand/formula";
import { waldCoefficient } from "../result/inference";
import type { Coefficient } from "../result/types";
import type { FitContext } from "./types";

/** The covariates of a model without an intercept column, ready for a solver. */
export interface Covariates {
  /** The kept columns, centred and scaled. */
  x: Matrix;
  center: Float64Array;
  scale: Float64Array;
  /** Their indices in the design. */
  kept: number[];
}

/** Standardises the design in place and leaves out, with a warning, each constant or collinear column. */
export function estimableCovariates({ x, names }: Pick<Design, "x" | "names">, context: FitContext): Covariates {
  const { center, scale } = standardiseColumns(x);
  const gram = crossProduct(x);
  const kept = independentColumns(gram);
  const lost = [...names.keys()].filter((j) => !kept.includes(j));
  const isConstant = (j: number): boolean => gram.data[j * x.cols + j] === 0;
  const warn = (code: string, columns: number[], cause: string): void => {
    if (columns.length > 0)
      context.warn(code, `No coefficient for ${listSome(columns.map((j) => names[j]))}: ${cause}.`);
  };
  warn("constant-covariate", lost.filter(isConstant), "constant in the rows used");
  warn(
    "collinear",
    lost.filter((j) => !isConstant(j)),
    "collinear with the terms before it in the formula",
  );
  return keepCovariates({ x, center, scale, kept: [...names.keys()] }, kept);
}

/** Narrows the covariates to some of their columns. */
export function keepCovariates(covariates: Covariates, columns: number[]): Covariates {
  const { x, center, scale, kept } = covariates;
  if (columns.length === x.cols) return covariates;
  return {
    x: takeColumns(x, columns),
    center: take(center, columns),
    scale: take(scale, columns),
    kept: columns.map((j) => kept[j]),
  };
}

/** A row for each column of the design, from slopes and their covariance on the standardised scale. */
export function slopeCoefficients(
  names: string[],
  { kept, scale }: Pick<Covariates, "kept" | "scale">,
  slopes: ArrayLike<number>,
  covariance: Matrix,
  level: number,
): Coefficient[] {
  return names.map((term, column) => {
    const j = kept.indexOf(column);
    if (j < 0) return waldCoefficient(term, NaN, NaN, level);
    return waldCoefficient(
      term,
      slopes[j] / scale[j],
      Math.sqrt(covariance.data[j * covariance.cols + j]) / scale[j],
      level,
    );
  });
}
