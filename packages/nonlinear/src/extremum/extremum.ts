import { fromColumns, sum, take, toRows } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { lineariseResiduals, type SquaresObjective } from "@estimand/optim";
import { Random, type LagKernel } from "@estimand/probability";
import { DEFAULT_SEED, type Coefficient, type FitContext, type Test, type Warning } from "@estimand/registry";
import { observedInverse, type Estimation } from "../inference/estimation";
import { infer } from "../inference/infer";
import { ScoreVariance } from "../inference/sandwich";
import { differenced, functionResiduals } from "../model/function-residuals";
import { expectEnoughRows, reportSolution } from "../model/setup";
import { fitSystem } from "../nonlinear-system/fit";
import { overidentification } from "../nonlinear-system/hypotheses";
import { refit } from "../solve/solve";

type Parameters = Record<string, number>;

export interface ExtremumOptions {
  /** Names the parameters. */
  start: Parameters;
  /** Each row's loss; their sum is minimised. */
  loss?(parameters: Parameters): ArrayLike<number>;
  /** Each moment in each row, as one array for each moment. Their means are 0 at the truth. */
  moments?(parameters: Parameters): ArrayLike<number>[];
  /** `hc` by default. `model` says that the loss is minus a log-likelihood, and so allows a likelihood ratio test. */
  variance?: "model" | "hc" | "hac";
  kernel?: LagKernel;
  bandwidth?: number;
  hypothesis?: string;
  derived?: string;
  level?: number;
}

export interface ExtremumFit {
  n: number;
  coefficients: Coefficient[];
  covariance: number[][];
  /** The least sum of losses, or the least GMM criterion. */
  objective: number;
  tests: Test[];
  converged: boolean;
  warnings: Warning[];
}

function fitLoss(
  losses: (theta: Float64Array) => Float64Array[],
  start: Float64Array,
  names: string[],
  variance: ScoreVariance,
): Estimation {
  const scoresAt = (theta: Float64Array, values: Float64Array[]): Float64Array[] =>
    names.map((_, j) => differenced(losses, theta, j, values)[0]);
  const objective: SquaresObjective = (theta) => {
    const values = losses(theta);
    // Regressing 1 on the scores gives their sum as the gradient, and their outer product as a first curvature.
    const at = lineariseResiduals(
      scoresAt(theta, values),
      values[0].map(() => 1),
    );
    const value = 2 * sum(values[0]);
    return at && Number.isFinite(value) ? { ...at, value, scale: values[0].length } : undefined;
  };
  if (!objective(start))
    throw new InputError("undefined-at-start", "The loss or one of its slopes is undefined at the start.", "start");
  const problem = { objective, names, options: { method: "newton" as const, tolerance: 1e-8 } };
  const local: Estimation["local"] = (theta, at) => {
    const inverse = observedInverse(objective, theta, at, undefined, 1e-4);
    return (
      inverse && {
        inverse,
        covariance: variance.isSandwich
          ? variance.sandwich(fromColumns(scoresAt(theta, losses(theta))), inverse)
          : inverse,
      }
    );
  };
  return { ...problem, fit: refit(problem, start), local, dispersion: variance.isSandwich ? NaN : 1, df: Infinity };
}

/**
 * The general extremum estimator (Gallant 1987, chapters 3 and 7): the minimiser of a sum of smooth losses, or
 * two-step GMM on moments, with its sandwich covariance and tests. Derivatives are central differences.
 *
 * @example extremum({ start: { rate: 1 }, loss: ({ rate }) => times.map((t) => rate * t - Math.log(rate)), hypothesis: "rate = 2" })
 */
export function extremum({
  start,
  loss,
  moments,
  variance: kind = "hc",
  kernel = "parzen",
  bandwidth,
  level = 0.95,
  ...asked
}: ExtremumOptions): ExtremumFit {
  const names = Object.keys(start ?? {});
  if (!loss === !moments || names.length === 0)
    throw new InputError("bad-option", "Give a start that names the parameters, and either a loss or moments.");
  if (!(level > 0 && level < 1)) throw new InputError("bad-option", "The level must lie between 0 and 1.", "level");
  if (!["hc", "hac", ...(loss ? ["model"] : [])].includes(kind))
    throw new InputError("bad-option", "The variance must be hc or hac, or model for a loss.", "variance");
  const warnings: Warning[] = [];
  const context: FitContext = {
    warn: (code, message) => warnings.push({ code, message }),
    note: () => {},
    progress: () => {},
    random: new Random(DEFAULT_SEED),
  };
  const columnsAt = (theta: Float64Array): Float64Array[] => {
    const named = Object.fromEntries(names.map((name, j) => [name, theta[j]]));
    return (loss ? [loss(named)] : (moments?.(named) ?? [])).map((column) => Float64Array.from(column));
  };
  const values = Float64Array.from(Object.values(start));
  const first = columnsAt(values);
  const n = first[0]?.length ?? 0;
  if (first.some((column) => column.length !== n))
    throw new InputError("bad-data", "Every moment must have one value for each row.");
  expectEnoughRows(n, names.length);
  if (moments && first.length < names.length)
    throw new InputError("too-few-instruments", `${first.length} moments cannot determine ${names.length} parameters.`);

  const variance = new ScoreVariance({ variance: kind, kernel, bandwidth });
  const residuals = functionResiduals((theta, rows) => columnsAt(theta).map((column) => take(column, rows)), {
    n,
    equations: first.length,
    parameters: names.length,
  });
  const system = { residuals, names, variance, separate: false, options: { tolerance: 1e-7 } };
  const plan = {
    method: "gmm" as const,
    iterate: false,
    isImplicit: true,
    instruments: [new Float64Array(n).fill(1 / Math.sqrt(n))],
  };
  const estimation = loss
    ? fitLoss(columnsAt, values, names, variance)
    : fitSystem(system, plan, { values, restarts: 0, random: context.random, place: (i) => `row ${i + 1}` });
  const { fit } = estimation;
  reportSolution(fit, context);
  const { coefficients, covariance, tests } = infer(
    estimation,
    { parameters: names, fixed: [] },
    { hypothesis: asked.hypothesis, derived: asked.derived, kernel, level },
    context,
  );
  return {
    n,
    coefficients,
    covariance: toRows(covariance),
    objective: loss ? fit.at.value / 2 : fit.at.value,
    tests: [...tests, ...(moments ? overidentification(estimation, system, plan) : [])],
    converged: fit.converged,
    warnings,
  };
}
