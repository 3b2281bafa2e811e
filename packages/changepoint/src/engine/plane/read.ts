// Between the table and the search: reads the plane's covariates, and states the plane in their own units.
import { dot, multiplyVector, standardiseColumns, toArray } from "@estimand/core-linalg";
import { applyDesign, type Design, type DesignRecipe, type Frame } from "@estimand/formula";
import { estimableCovariates, InputError, type Covariates, type FitContext, type Row } from "@estimand/registry";
import type { PlaneOptions } from "./options";
import type { Plane } from "./search";
import { whiten, type Space } from "./space";

export interface PlaneData extends Space {
  design: Omit<Design, "x">;
  covariates: Covariates;
  minGroup: number;
}

/** A row is above where weights · x ≥ threshold. The weights have length 1. */
export interface Rule {
  recipe: DesignRecipe;
  weights: number[];
  threshold: number;
}

export const SIDES = ["below", "above"];

export function readPlaneData(
  design: Design,
  { components, minGroup: asked }: PlaneOptions,
  context: FitContext,
): PlaneData {
  const { rows: n, cols: p } = design.x;
  if (p === 0) throw new InputError("bad-formula", "The formula needs at least one covariate to split on.");
  const dimension = Math.min(p, components ?? p);
  if (n <= dimension)
    throw new InputError(
      "too-few-rows",
      `With ${n} rows and ${dimension} covariates a plane can part the rows in any way at all. Drop covariates, or set components well below ${n}.`,
    );
  const minGroup = asked ?? Math.max(2, Math.ceil(n / 10));
  if (2 * minGroup > n)
    throw new InputError("too-few-rows", `${n} rows cannot make two groups of at least ${minGroup}.`, "minGroup");
  const covariates =
    components === undefined
      ? estimableCovariates(design, context)
      : { x: design.x, ...standardiseColumns(design.x), kept: [...design.names.keys()] };
  if (covariates.x.data.every((value) => value === 0))
    throw new InputError(
      "constant-covariate",
      "Every covariate is constant in the rows used, so there is nothing to split on.",
    );
  return { ...whiten(covariates.x, components), design, covariates, minGroup };
}

export function noSplit(minGroup: number, need: string): InputError {
  return new InputError(
    "no-split",
    `No cut between distinct values of the covariates leaves ${minGroup} rows ${need} on each side. Lower minGroup, or use covariates with more distinct values.`,
    "minGroup",
  );
}

/** The plane on the covariates' own scales, and the factor that takes whitened distances there. */
export function stateRule(
  { basis, covariates, design }: PlaneData,
  plane: Plane,
): { rule: Rule; stretch: number; rows: Row[] } {
  const { center, scale, kept } = covariates;
  const standardised = multiplyVector(basis, plane.direction);
  const raw = standardised.map((weight, j) => weight / scale[j]);
  const [length, standardLength] = [Math.hypot(...raw), Math.hypot(...standardised)];
  const weights = design.names.map((_, column) => (raw[kept.indexOf(column)] ?? 0) / length);
  // Without the last digit, which is rounding, a cut at 45 is 45 and a new row with that value is above it.
  const threshold = Number(((plane.threshold + dot(raw, center)) / length).toPrecision(15));
  return {
    rule: { recipe: design.recipe, weights, threshold },
    stretch: 1 / length,
    rows: design.names.map((term, column) => ({
      term,
      weight: weights[column],
      standardisedWeight: (standardised[kept.indexOf(column)] ?? 0) / standardLength,
    })),
  };
}

export function distancesFrom({ recipe, weights, threshold }: Rule, frame: Frame): number[] {
  const { x } = applyDesign(frame, recipe);
  return toArray(multiplyVector(x, weights).map((projection) => projection - threshold));
}

export function sideOf(distance: number): number {
  return Number(distance >= 0);
}
