import {
  addScaled,
  cholesky,
  choleskyLogDeterminant,
  dot,
  solveLower,
  transpose,
  type Matrix,
} from "@estimand/core-linalg";
import type { SquaresObjective } from "@estimand/optim";
import { HESSIAN_STEP, likelihoodEstimation, type Estimation } from "../engine/inference/estimation";
import { rowScores } from "../engine/inference/sandwich";
import { collect, squaresObjective, type Residuals } from "../engine/model/residuals";
import { decorrelated, errorCovariance } from "../engine/systems/covariance";
import type { System } from "../engine/systems/instrumental";
import type { JacobianTerm } from "./structure";

/** −2 ln L with the errors' covariance concentrated out, less a constant: n ln det Σ(θ) − 2 Σₜ ln |det ∂q/∂y'|. */
function concentratedDeviance(residuals: Residuals, jacobian?: JacobianTerm): SquaresObjective {
  return (theta) => {
    const lower = cholesky(errorCovariance(residuals, theta));
    const at = lower && squaresObjective(decorrelated(residuals, lower))(theta);
    if (!lower || !at) return undefined;
    const term = jacobian?.(theta);
    if (term) addScaled(at.projected, -1, solveLower(transpose(at.factor), term.gradient));
    const value = residuals.n * choleskyLogDeterminant(lower) - 2 * (term?.value ?? 0);
    return Number.isFinite(value + dot(at.projected, at.projected)) ? { ...at, value, scale: at.value } : undefined;
  };
}

export function logLikelihood(deviance: number, { n, equations }: Residuals): number {
  return -(deviance + n * equations * (1 + Math.log(2 * Math.PI))) / 2;
}

function whitenedAt(residuals: Residuals, theta: Float64Array): Residuals {
  return decorrelated(residuals, cholesky(errorCovariance(residuals, theta)) as Matrix);
}

/** Each row's share of the concentrated likelihood's gradient, counting how Σ moves with θ. */
function concentratedScores(residuals: Residuals, jacobian: JacobianTerm, theta: Float64Array): Matrix {
  const { n, parameters: p } = residuals;
  const whitened = whitenedAt(residuals, theta);
  const scores = rowScores(whitened, theta);
  scores.data.forEach((value, k) => (scores.data[k] = -value));
  jacobian(theta, scores);
  const columns = collect(whitened, theta);
  for (let j = 0; j < p; j++) {
    for (const first of columns) {
      for (const second of columns) {
        const change = dot(first[p], second[j]) / n;
        for (let t = 0; t < n; t++)
          scores.data[t * p + j] += change * (first[p][t] * second[p][t] - Number(first === second));
      }
    }
  }
  return scores;
}

/** Normal maximum likelihood: of a multivariate regression, or with the Jacobian term of a simultaneous system. */
export function fitLikelihood(system: System, from: Float64Array, jacobian?: JacobianTerm): Estimation {
  const { residuals, variance } = system;
  const objective = concentratedDeviance(residuals, jacobian);
  const options = { ...system.options, method: jacobian && ("newton" as const) };
  const scoresAt = (theta: Float64Array): Matrix =>
    jacobian ? concentratedScores(residuals, jacobian, theta) : rowScores(whitenedAt(residuals, theta), theta);
  const observedStep = jacobian && HESSIAN_STEP;
  return likelihoodEstimation({ ...system, objective, options, scoresAt, observedStep }, from, variance);
}
