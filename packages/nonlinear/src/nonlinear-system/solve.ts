import type { SquaresFit } from "@estimand/optim";
import { freeCount, leastSquaresEstimation, type Estimation } from "../engine/inference/estimation";
import { ScoreVariance } from "../engine/inference/sandwich";
import { squaresObjective } from "../engine/model/residuals";
import { attempt, refitSquares, solveSquares, type Start } from "../engine/solve/solve";
import { covarianceOf, decorrelated, errorCovariance, expectFullRank } from "../engine/systems/covariance";
import { firstErrors, fitMoments, type System } from "../engine/systems/instrumental";
import { fitLikelihood } from "./likelihood";
import { usesInstruments, type Method } from "./options";
import type { JacobianTerm } from "./structure";

/** For FIML the instruments only give the start. */
export interface PlannedSystem extends System {
  method: Method;
  jacobian?: JacobianTerm;
}

/** From the least-squares fit `first`. */
function seeminglyUnrelated(system: System, first: SquaresFit): Estimation {
  const lower = expectFullRank(covarianceOf(firstErrors(system, first.x, squaresObjective)));
  const whitened = { ...system, residuals: decorrelated(system.residuals, lower) };
  const fit = refitSquares(whitened, first.x);
  const converged = fit.converged && first.converged;
  const estimation = leastSquaresEstimation(whitened, { ...fit, converged }, system.variance);
  const underNull: Estimation["underNull"] = (constraints, from) => {
    const restricted = { ...system, constraints, separate: false };
    return { ...estimation, fit: seeminglyUnrelated(restricted, refitSquares(restricted, from)).fit };
  };
  return system.variance.isSandwich ? estimation : { ...estimation, underNull };
}

/** Three-stage least squares, where there are the moments for it. */
function fimlStart(system: System, start: Start): Float64Array {
  const variance = new ScoreVariance("model", system.variance.kernel);
  const hasMoments = system.instruments.length * system.residuals.equations >= freeCount(system);
  const threeStage = hasMoments ? attempt(() => fitMoments({ ...system, variance }, "3sls", start).fit.x) : undefined;
  const from = threeStage ?? (start.values.some(Number.isNaN) ? solveSquares(system, start).x : start.values);
  expectFullRank(errorCovariance(system.residuals, from));
  return from;
}

export function fitSystem(system: PlannedSystem, start: Start): Estimation {
  const { method, residuals, variance } = system;
  if (usesInstruments(method)) return fitMoments(system, method, start);
  if (method === "fiml") return fitLikelihood(system, fimlStart(system, start), system.jacobian);
  const first = solveSquares(system, start);
  if (method === "ols") return leastSquaresEstimation(system, first, variance);
  const sur = seeminglyUnrelated(system, first);
  if (method === "sur") return sur;
  const df = variance.isSandwich ? Infinity : residuals.n * residuals.equations - freeCount(system);
  return { ...fitLikelihood(system, sur.fit.x), df };
}
