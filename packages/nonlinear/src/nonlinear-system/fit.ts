import type { SquaresFit } from "@estimand/optim";
import { isNamedError } from "@estimand/registry";
import { freeCount, type Estimation } from "../inference/estimation";
import { leastSquaresEstimation } from "../inference/least-squares";
import { ScoreVariance } from "../inference/sandwich";
import { squaresObjective } from "../model/residuals";
import { betterFit } from "../solve/restricted";
import { refit, solveRows, undefinedAtStart, type Start } from "../solve/solve";
import { covarianceOf, decorrelated, errorCovariance, expectFullRank } from "./covariance";
import { firstErrors, fitMoments, type System } from "./instrumental";
import { fitLikelihood } from "./likelihood";
import { momentObjective } from "./moments";
import { usesInstruments, type Method } from "./options";
import type { JacobianTerm } from "./structure";

export interface Plan {
  method: Method;
  iterate: boolean;
  /** Orthonormal. For FIML they only give the start. */
  instruments: readonly Float64Array[];
  /** Some equation has no response, so least squares on it means little. */
  isImplicit: boolean;
  jacobian?: JacobianTerm;
}

/** Undefined where the work ends in one of our named errors. */
function attempt<Value>(work: () => Value): Value | undefined {
  try {
    return work();
  } catch (error) {
    if (isNamedError(error)) return undefined;
    throw error;
  }
}

function leastSquaresFit(system: System, start: Start): SquaresFit {
  return solveRows({ ...system, objective: squaresObjective(system.residuals), objectiveOn: squaresObjective }, start);
}

/** The moment objective can have several minima, so it is entered both from the start and from the least-squares fit. */
function twoStageFit(system: System, { instruments, isImplicit }: Plan, start: Start): SquaresFit {
  const problem = { ...system, objective: momentObjective(system.residuals, instruments) };
  const isStarted = !start.values.some(Number.isNaN);
  if (isStarted && isImplicit) return solveRows(problem, start);
  if (isStarted && !problem.objective(start.values)) throw undefinedAtStart(system, start.values, start.place);
  const plain = attempt(() => leastSquaresFit(system, start));
  const fromPlain = plain && attempt(() => solveRows(problem, { ...start, values: plain.x }));
  if (!fromPlain) return solveRows(problem, start);
  return betterFit(fromPlain, isStarted ? attempt(() => refit(problem, start.values)) : undefined) as SquaresFit;
}

/** From the least-squares fit `first`. */
function seeminglyUnrelated(system: System, first: SquaresFit): Estimation {
  const whitened = decorrelated(
    system.residuals,
    expectFullRank(covarianceOf(firstErrors(system, first.x, squaresObjective))),
  );
  const problem = { ...system, objective: squaresObjective(whitened) };
  const fit = refit(problem, first.x);
  const estimation = leastSquaresEstimation(
    problem,
    whitened,
    { ...fit, converged: fit.converged && first.converged },
    system.variance,
  );
  const underNull: Estimation["underNull"] = (constraints, from) => {
    const restricted = { ...system, constraints, separate: false };
    const refitted = seeminglyUnrelated(
      restricted,
      refit({ ...restricted, objective: squaresObjective(system.residuals) }, from),
    );
    return { ...estimation, fit: refitted.fit };
  };
  return system.variance.isSandwich ? estimation : { ...estimation, underNull };
}

export function fitSystem(system: System, plan: Plan, start: Start): Estimation {
  const { method, instruments } = plan;
  const { residuals, variance } = system;
  if (usesInstruments(method))
    return fitMoments(system, instruments, twoStageFit(system, plan, start), method as "gmm", plan.iterate);
  if (method === "fiml") {
    const plain = { ...system, variance: new ScoreVariance({ variance: "model", kernel: variance.kernel }) };
    const hasMoments = instruments.length * residuals.equations >= freeCount(system);
    const threeStage = hasMoments
      ? attempt(() => fitSystem(plain, { ...plan, method: "3sls" }, start).fit.x)
      : undefined;
    const from = threeStage ?? (start.values.some(Number.isNaN) ? leastSquaresFit(system, start).x : start.values);
    expectFullRank(errorCovariance(residuals, from));
    return fitLikelihood(system, from, Infinity, plan.jacobian);
  }
  const first = leastSquaresFit(system, start);
  if (method === "ols")
    return leastSquaresEstimation({ ...system, objective: squaresObjective(residuals) }, residuals, first, variance);
  const sur = seeminglyUnrelated(system, first);
  return method === "sur"
    ? sur
    : fitLikelihood(system, sur.fit.x, residuals.n * residuals.equations - freeCount(system));
}
