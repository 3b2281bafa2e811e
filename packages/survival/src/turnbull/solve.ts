import { matrix, take } from "@estimand/core-linalg";
import { defineTask, FitError } from "@estimand/registry";
import { toleranceFor } from "../engine/cox/solve";
import { fixedCovariateProblem } from "../engine/intervals/fixed-covariates";
import { maximiseSteps, type StepFit } from "../engine/intervals/maximise";
import { perturbWeights, type Units } from "../engine/intervals/multipliers";
import { startingHazard } from "../engine/intervals/start";
import type { Support } from "../engine/intervals/support";
import { untransformJumps } from "../engine/intervals/transformation";
import { mergeRows } from "./merge-rows";

/** Without covariates every transformation gives the same curve, and that of the odds needs the least arithmetic. */
const ODDS = 1;

/** The maximum likelihood jumps in the odds of an event, for each stratum of the support. */
export function solveTurnbull(
  rows: Support,
  rowWeights: Float64Array,
  from?: Float64Array,
  tolerance?: number,
): StepFit {
  const { support, weights } = mergeRows(rows, rowWeights);
  const jumps = from ?? untransformJumps(startingHazard(support, weights), support.starts, ODDS);
  const problem = fixedCovariateProblem(support, matrix(weights.length, 0), weights, ODDS);
  const settings = { tolerance: toleranceFor(rowWeights, tolerance) };
  return maximiseSteps(problem, { jumps, slopes: new Float64Array(0) }, settings);
}

/** Survival just after each point. */
export function survivalAfter({ starts }: Support, jumps: Float64Array): Float64Array {
  const survival = new Float64Array(jumps.length);
  for (let s = 0; s + 1 < starts.length; s++)
    for (let k = starts[s], odds = 0; k < starts[s + 1]; k++) survival[k] = 1 / (1 + (odds += jumps[k]));
  return survival;
}

/**
 * The certificate of Gentleman and Geyer (1994): how far the steepest derivative in any mass exceeds the total weight,
 * summed over strata. No distribution has a log-likelihood higher by more.
 */
export function optimalityGap(
  support: Support,
  strata: Int32Array,
  weights: Float64Array,
  survival: Float64Array,
): number {
  const { starts, first, lower, upper } = support;
  // Each stratum has one more mass than it has points: what lies beyond the last.
  const slope = new Float64Array(survival.length + starts.length);
  const totals = new Float64Array(starts.length - 1);
  for (let i = 0; i < weights.length; i++) {
    const s = strata[i];
    const hasEnd = upper[i] > lower[i];
    const share =
      weights[i] / ((lower[i] > first[i] ? survival[lower[i] - 1] : 1) - (hasEnd ? survival[upper[i] - 1] : 0));
    slope[lower[i] + s] += share;
    slope[(hasEnd ? upper[i] : starts[s + 1] + 1) + s] -= share;
    totals[s] += weights[i];
  }
  let gap = 0;
  for (let s = 0, running = 0; s < totals.length; s++) {
    let steepest = totals[s];
    for (let k = starts[s]; k <= starts[s + 1]; k++) steepest = Math.max(steepest, (running += slope[k + s]));
    gap += steepest - totals[s];
  }
  return gap;
}

export interface BootstrapState {
  support: Support;
  units: Units;
  jumps: Float64Array;
  /** The points at which each replicate's survival is kept. */
  points: Int32Array;
}

export const bootstrap = defineTask("bootstrap", ({ support, units, jumps, points }: BootstrapState) => (_, random) => {
  const fit = solveTurnbull(support, perturbWeights(units, random), jumps, 1e-6);
  if (!fit.converged) throw new FitError("not-converged", "The fit did not converge.");
  return take(survivalAfter(support, fit.jumps), points);
});
