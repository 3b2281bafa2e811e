import { dot, multiplyVector, toArray } from "@estimand/core-linalg";
import { applyDesign, type DesignRecipe, type Frame } from "@estimand/formula";
import { rounded } from "@estimand/modelling";
import type { WeightRow } from "./outputs";
import type { PlaneData } from "./read";
import type { Plane } from "./search";

/** A row is above where weights · x ≥ threshold. The weights have length 1. */
export interface Rule {
  recipe: DesignRecipe;
  weights: number[];
  threshold: number;
}

export const SIDES = ["below", "above"];

/** The plane on the covariates' own scales, and the factor that takes whitened distances there. */
export function stateRule(
  { basis, covariates, design }: PlaneData,
  plane: Plane,
): { rule: Rule; stretch: number; rows: WeightRow[] } {
  const { center, scale, kept } = covariates;
  const standardised = multiplyVector(basis, plane.direction);
  const raw = standardised.map((weight, j) => weight / scale[j]);
  const length = Math.hypot(...raw);
  const standardLength = Math.hypot(...standardised);
  const weights = design.names.map((_, column) => (raw[kept.indexOf(column)] ?? 0) / length);
  // Without the last digit, which is rounding, a cut at 45 is 45 and a new row with that value is above it.
  const threshold = rounded((plane.threshold + dot(raw, center)) / length, 15);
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
