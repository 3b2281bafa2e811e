import { matrix, toArray, type Matrix } from "@estimand/core-linalg";
import { applyDesign, InputError, type Design, type DesignRecipe, type Frame } from "@estimand/formula";

/** In standard deviations. Far enough beyond this, a network's float32 arithmetic overflows. */
const FARTHEST = 1e6;

/** The design columns that a fit kept, each with its centre and scale. `estimableCovariates` gives one. */
export interface Standardisation {
  kept: ArrayLike<number>;
  center: ArrayLike<number>;
  scale: ArrayLike<number>;
}

/** How new rows become a fit's standardised covariates. Plain data, for its model. */
export interface Coding {
  recipe: DesignRecipe;
  kept: number[];
  center: number[];
  scale: number[];
}

export function codingOf({ recipe }: Pick<Design, "recipe">, { kept, center, scale }: Standardisation): Coding {
  return { recipe, kept: toArray(kept), center: toArray(center), scale: toArray(scale) };
}

/** The kept columns of a design matrix, standardised. */
export function standardiseRows(design: Matrix, { kept, center, scale }: Standardisation): Matrix {
  const coded = matrix(design.rows, kept.length);
  for (let i = 0, at = 0; i < design.rows; i++) {
    for (let j = 0; j < kept.length; j++)
      coded.data[at++] = (design.data[i * design.cols + kept[j]] - center[j]) / scale[j];
  }
  return coded;
}

/** One row of standardised covariates, from the value of each design column; undefined stands for its mean. */
export function standardisedRow(
  { kept, center, scale }: Standardisation,
  valueOf: (column: number) => number | undefined,
): Float64Array {
  return new Float64Array(kept.length).map((_, j) => ((valueOf(kept[j]) ?? center[j]) - center[j]) / scale[j]);
}

export function codeRows(frame: Frame, coding: Coding): Matrix {
  return standardiseRows(applyDesign(frame, coding.recipe).x, coding);
}

/** Refuses scaled inputs that would overflow a network, by row and column. */
export function expectNetworkInputs(frame: Frame, x: Matrix, names: readonly string[]): Matrix {
  const far = x.data.findIndex((value) => Math.abs(value) > FARTHEST);
  if (far < 0) return x;
  const problem = `In ${frame.place(Math.floor(far / x.cols))}, ${names[far % x.cols]} is over a million standard deviations from the fit's data.`;
  throw new InputError("out-of-range", `${problem} Check its units, and codes for missing values.`);
}

/** `codeRows` for a network. */
export function codeNetworkRows(frame: Frame, coding: Coding): Matrix {
  const { x, names } = applyDesign(frame, coding.recipe);
  const keptNames = coding.kept.map((column) => names[column]);
  return expectNetworkInputs(frame, standardiseRows(x, coding), keptNames);
}
