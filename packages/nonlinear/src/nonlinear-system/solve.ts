import { InputError } from "@estimand/formula";
import type { SquaresFit } from "@estimand/optim";
import { freeCount, leastSquaresEstimation, type Estimation } from "../engine/inference/estimation";
import { ScoreVariance } from "../engine/inference/sandwich";
import { badOption } from "../engine/model/options";
import { readConstraints } from "../engine/model/quantities";
import { formulaResiduals, squaresObjective } from "../engine/model/residuals";
import { expectEnoughRows } from "../engine/model/setup";
import { attempt, refitSquares, solveSquares, type Start } from "../engine/solve/solve";
import { covarianceOf, decorrelated, errorCovariance, expectFullRank } from "../engine/systems/covariance";
import { firstErrors, fitMoments, type System } from "../engine/systems/instrumental";
import { fitLikelihood } from "./likelihood";
import { usesInstruments, type Method, type SystemOptions } from "./options";
import { hasResponse } from "./predict";
import type { Prepared } from "./read";
import { jacobianTerm, type JacobianTerm, type Structure } from "./structure";

/** For FIML the instruments only give the start. */
export interface PlannedSystem extends System {
  method: Method;
  jacobian?: JacobianTerm;
}

/** The order condition, for the whole system and for the parameters that one equation alone holds. */
function expectEnoughData(system: PlannedSystem): void {
  const { n, equations, uses } = system.residuals;
  const p = freeCount(system);
  const K = system.instruments.length;
  const restrictions = system.names.length - p;
  const own = uses.map(
    (used, m) => used.filter((j) => uses.every((others, k) => k === m || !others.includes(j))).length - restrictions,
  );
  expectEnoughRows(n, Math.max(...own, Math.floor(p / equations)));
  expectEnoughRows(n, equations, "equations' covariances");
  if (!usesInstruments(system.method)) return;
  const refuse = (problem: string): InputError =>
    new InputError(
      "too-few-instruments",
      `Too few instruments: ${problem}. The constant counts as one.`,
      "instruments",
    );
  if (equations * K < p)
    throw refuse(`${K} in ${equations} equation${equations > 1 ? "s" : ""} cannot determine ${p} parameters`);
  const short = own.findIndex((count) => count > K);
  if (short >= 0)
    throw refuse(`${K} cannot determine the ${own[short]} parameters that only equation ${short + 1} holds`);
}

/** The mathematics of a prepared system. */
export function openSystem(prepared: Prepared, structure: Structure, options: SystemOptions): PlannedSystem {
  const { model, method, inputs, instruments, n } = prepared;
  // Equations fitted together by plain least squares have different variances, which only the sandwich allows for.
  const needsSandwich = method === "ols" && model.equations.length > 1;
  const variance = options.variance ?? (method === "gmm" || needsSandwich ? "hc" : "model");
  if (needsSandwich && variance === "model")
    throw badOption(
      "variance",
      "Least squares on several equations needs the hc or hac variance; for model-based errors use sur.",
    );
  const system = {
    residuals: formulaResiduals(structure, inputs, n),
    names: model.parameters,
    options: { ...prepared.bounds, maxIterations: options.maxIterations },
    constraints: readConstraints(options.constraints, model),
    variance: new ScoreVariance({ ...options, variance }),
    instruments,
    separate: options.firstStep === "separate",
    iterate: options.iterate,
    isImplicit: hasResponse(model).includes(false),
    method,
    jacobian: method === "fiml" ? jacobianTerm(structure, inputs, n) : undefined,
  };
  expectEnoughData(system);
  return system;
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
  const variance = new ScoreVariance({ variance: "model", kernel: system.variance.kernel });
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
