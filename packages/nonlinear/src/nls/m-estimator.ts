import { findRoot, type SquaresFit, type SquaresObjective } from "@estimand/optim";
import { mean } from "@estimand/probability";
import { FitError } from "@estimand/registry";
import { expectedInverse, observedInverse, times, type Estimation } from "../engine/inference/estimation";
import { rowScores, type ScoreVariance } from "../engine/inference/sandwich";
import { residualColumns, squaresObjective, transformed, type Residuals } from "../engine/model/residuals";
import { refit, type SquaresProblem } from "../engine/solve/solve";

/** EΨ²(Z) for a standard normal Z, so that the scale estimates σ when errors are normal. */
const NORMAL_PSI_SQUARE = 0.04337903585809;
const MOST_ROUNDS = 200;

const psi = (u: number): number => Math.tanh(u / 2) / 2;

/** ln cosh(u / 2), keeping its digits near 0 and far out. */
function rho(u: number): number {
  const half = Math.abs(u) / 2;
  return half < 20 ? Math.log1p(2 * Math.sinh(half / 2) ** 2) : half - Math.LN2;
}

/** Rows times the root of Ψ(u)/u: their sum of squares has the gradient of 2τ²Σρ. */
function reweighted(residuals: Residuals, scale: number, seen?: (u: number) => void): Residuals {
  return transformed(residuals, ([columns], _, count) => {
    for (let i = 0; i < count; i++) {
      const u = columns[columns.length - 1][i] / scale;
      const factor = u === 0 ? 0.5 : Math.sqrt(psi(u) / u);
      seen?.(u);
      for (const column of columns) column[i] *= factor;
    }
  });
}

function lossObjective(residuals: Residuals, scale: number): SquaresObjective {
  return (theta) => {
    let loss = 0;
    const at = squaresObjective(reweighted(residuals, scale, (u) => (loss += rho(u))))(theta);
    return at && { ...at, value: 2 * scale * scale * loss, scale: at.value };
  };
}

function solveScale(errors: Float64Array): number {
  const largest = Math.log(errors.reduce((most, error) => Math.max(most, Math.abs(error)), 0));
  const excess = (logScale: number): number =>
    mean(errors.map((error) => psi(error * Math.exp(-logScale)) ** 2)) - NORMAL_PSI_SQUARE;
  const scale = Math.exp(findRoot(excess, largest - 30, largest + 3, 1e-13));
  if (scale > 0) return scale;
  throw new FitError("no-scale", "The robust scale is 0, because the model fits most rows exactly.");
}

/**
 * The M-estimator with ρ(u) = ln cosh(u/2) (Gallant 1987, chapter 3). `joint` solves for location and scale together,
 * as Huber's proposal 2; `rescaled` takes the scale from one fit at scale 1.
 */
export function fitRobustly(
  problem: SquaresProblem,
  from: Float64Array,
  kind: "joint" | "rescaled",
  variance: ScoreVariance,
): Estimation & { scale: number } {
  const { residuals } = problem;
  const at = (scale: number, start: Float64Array): SquaresFit =>
    refit({ ...problem, objective: lossObjective(residuals, scale) }, start);
  const scaleAt = (theta: Float64Array): number => solveScale(residualColumns(residuals, theta)[0]);
  let scale = scaleAt(kind === "joint" ? from : at(1, from).x);
  let fit = at(scale, from);
  for (let round = 1; kind === "joint"; round++) {
    const next = scaleAt(fit.x);
    if (Math.abs(next - scale) < 1e-9 * scale) break;
    if (round === MOST_ROUNDS)
      throw new FitError("not-converged", `The robust scale did not settle in ${MOST_ROUNDS} rounds.`);
    scale = next;
    fit = at(scale, fit.x);
  }
  const influences = residualColumns(residuals, fit.x)[0].map((error) => psi(error / scale));
  const meanSquare = mean(influences.map((value) => value * value));
  const meanSlope = 0.25 - meanSquare;
  const dispersion = (scale * scale * meanSquare) / meanSlope;
  const objective = lossObjective(residuals, scale);
  const local: Estimation["local"] = (theta, here) => {
    if (variance.isSandwich) {
      const inverse = observedInverse(objective, theta, here, problem.constraints);
      return (
        inverse && { inverse, covariance: variance.sandwich(rowScores(reweighted(residuals, scale), theta), inverse) }
      );
    }
    const plain = squaresObjective(residuals)(theta);
    const unscaled = plain && expectedInverse(theta, plain, problem.constraints);
    return unscaled && { inverse: times(unscaled, 1 / meanSlope), covariance: times(unscaled, dispersion / meanSlope) };
  };
  return { ...problem, objective, fit, local, scale, dispersion: variance.isSandwich ? NaN : dispersion, df: Infinity };
}
