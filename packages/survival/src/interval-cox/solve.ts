import { defineTask, type FitContext } from "@estimand/registry";
import { toleranceFor } from "../engine/cox/solve";
import { maximiseSteps, type StepFit } from "../engine/intervals/maximise";
import { transformJumps, untransformJumps } from "../engine/intervals/transformation";
import type { Prepared } from "../engine/transformation/read";
import { problemOf, refit, solveTransformation, type BootstrapState } from "../engine/transformation/solve";

export const GRID = Array.from({ length: 31 }, (_, k) => k / 10);

export interface Choice {
  r: number;
  /** At each point of the grid; NaN where the fit did not converge. */
  logLiks: number[];
}

/** The best transformation on Cheng's (2024, section 2.7.2) grid. Each fit starts from the last. */
export function chooseTransformation({ data, weights }: Prepared, context: Pick<FitContext, "progress">): Choice {
  const fits: StepFit[] = [solveTransformation(data, weights, GRID[0])];
  const { starts } = data.support;
  for (let k = 1; k < GRID.length; k++) {
    const jumps = untransformJumps(transformJumps(fits[k - 1].jumps, starts, GRID[k - 1]), starts, GRID[k]);
    const start = { jumps, slopes: fits[k - 1].slopes };
    fits.push(maximiseSteps(problemOf(data, weights, GRID[k]), start, { tolerance: toleranceFor(weights) }));
    context.progress("transformations", k + 1, GRID.length);
  }
  const logLiks = fits.map(({ logLik, converged }) => (converged ? logLik : NaN));
  const top = Math.max(...logLiks.filter(Number.isFinite));
  // A flat profile, as without covariates, keeps proportional hazards.
  return { r: GRID.find((_, k) => logLiks[k] > top - 1e-7) ?? 0, logLiks };
}

export const bootstrap = defineTask("bootstrap", (state: BootstrapState) => (_, random) => refit(state, random));
