import { InputError } from "@estimand/formula";
import type { SquaresOptions } from "@estimand/optim";
import { freeCount } from "../inference/estimation";
import { ScoreVariance } from "../inference/sandwich";
import { readConstraints } from "../model/quantities";
import { formulaResiduals } from "../model/residuals";
import { expectEnoughRows } from "../model/setup";
import type { Plan } from "./fit";
import type { System } from "./instrumental";
import { usesInstruments, type SystemOptions } from "./options";
import type { Prepared } from "./prepare";
import { jacobianTerm, type Structure } from "./structure";

/** The order condition, for the whole system and for the parameters that one equation alone holds. */
function expectEnoughData(system: System, { method, instruments }: Plan): void {
  const { n, equations, uses } = system.residuals;
  const [p, K] = [freeCount(system), instruments.length];
  const restrictions = system.names.length - p;
  const own = uses.map(
    (used, m) => used.filter((j) => uses.every((others, k) => k === m || !others.includes(j))).length - restrictions,
  );
  expectEnoughRows(n, Math.max(...own, Math.floor(p / equations)));
  expectEnoughRows(n, equations, "equations' covariances");
  if (!usesInstruments(method)) return;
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
export function openSystem(
  prepared: Prepared,
  structure: Structure,
  options: SystemOptions,
  bounds: SquaresOptions,
): { system: System; plan: Plan } {
  const { model, method, inputs, instruments, isImplicit, n } = prepared;
  // Equations fitted together by plain least squares have different variances, which only the sandwich allows for.
  const needsSandwich = method === "ols" && model.equations.length > 1;
  const variance = options.variance ?? (method === "gmm" || needsSandwich ? "hc" : "model");
  if (needsSandwich && variance === "model")
    throw new InputError(
      "bad-option",
      "Least squares on several equations needs the hc or hac variance; for model-based errors use sur.",
      "variance",
    );
  const system: System = {
    residuals: formulaResiduals(structure, inputs, n),
    names: model.parameters,
    options: { ...bounds, maxIterations: options.maxIterations },
    constraints: readConstraints(options.constraints, model),
    variance: new ScoreVariance({ ...options, variance }),
    separate: options.firstStep === "separate",
  };
  const plan = {
    method,
    iterate: options.iterate,
    instruments,
    isImplicit,
    jacobian: method === "fiml" ? jacobianTerm(structure, inputs, n) : undefined,
  };
  expectEnoughData(system, plan);
  return { system, plan };
}
