import { fromColumns, sum, toRows, type Matrix } from "@estimand/core-linalg";
import { InputError } from "@estimand/formula";
import { lineariseResiduals, type SquaresObjective } from "@estimand/optim";
import { Random, type LagKernel } from "@estimand/probability";
import {
  DEFAULT_SEED,
  warningKind,
  type Coefficient,
  type FitContext,
  type Test,
  type Warning,
} from "@estimand/registry";
import { likelihoodEstimation, type Estimation } from "../inference/estimation";
import { infer } from "../inference/infer";
import { ScoreVariance } from "../inference/sandwich";
import { differenced, functionResiduals } from "../model/function-residuals";
import { badOption } from "../model/options";
import { takeEach } from "../model/residuals";
import { expectEnoughRows, reportSolution } from "../model/setup";
import { fitMoments, overidentification, type System } from "../systems/instrumental";

type Parameters = Record<string, number>;

export interface ExtremumOptions {
  /** Names the parameters. */
  start: Parameters;
  /** Each row's loss; their sum is minimised. */
  loss?(parameters: Parameters): ArrayLike<number>;
  /** Each moment in each row, as one array for each moment. Their means are 0 at the truth. */
  moments?(parameters: Parameters): ArrayLike<number>[];
  /** `robust`, also spelled `hc`, by default. `model` says that the loss is minus a log-likelihood, and so allows a likelihood ratio test. */
  variance?: "model" | "robust" | "hc" | "hac";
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

/** The user's losses or moments, as columns. */
type Columns = (theta: Float64Array) => Float64Array[];

function fitLoss(losses: Columns, start: Float64Array, names: string[], variance: ScoreVariance): Estimation {
  const slopesAt = (theta: Float64Array, values: Float64Array[]): Float64Array[] =>
    names.map((_, j) => differenced(losses, theta, j, values)[0]);
  const objective: SquaresObjective = (theta) => {
    const values = losses(theta);
    // Regressing 1 on the scores gives their sum as the gradient, and their outer product as a first curvature.
    const at = lineariseResiduals(slopesAt(theta, values), new Float64Array(values[0].length).fill(1));
    const value = 2 * sum(values[0]);
    return at && Number.isFinite(value) ? { ...at, value, scale: values[0].length } : undefined;
  };
  if (!objective(start))
    throw new InputError("undefined-at-start", "The loss or one of its slopes is undefined at the start.", "start");
  const scoresAt = (theta: Float64Array): Matrix => fromColumns(slopesAt(theta, losses(theta)));
  const options = { method: "newton" as const, tolerance: 1e-8 };
  return likelihoodEstimation({ objective, names, options, scoresAt, observedStep: 1e-4 }, start, variance);
}

/** Moments are the residuals of implicit equations whose only instrument is the constant. */
function momentSystem(moments: Columns, first: Float64Array[], names: string[], variance: ScoreVariance): System {
  if (first.length < names.length)
    throw new InputError("too-few-instruments", `${first.length} moments cannot determine ${names.length} parameters.`);
  const n = first[0].length;
  const shape = { n, equations: first.length, parameters: names.length };
  const residuals = functionResiduals((theta, rows) => takeEach(moments(theta), rows), shape);
  const instruments = [new Float64Array(n).fill(1 / Math.sqrt(n))];
  return { residuals, names, variance, instruments, isImplicit: true, options: { tolerance: 1e-7 } };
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
  variance: spelled = "robust",
  ...options
}: ExtremumOptions): ExtremumFit {
  const { hypothesis, derived, bandwidth, kernel = "parzen", level = 0.95 } = options;
  const kind = spelled === "hc" ? "robust" : spelled;
  const names = Object.keys(start ?? {});
  if (!loss === !moments || names.length === 0)
    throw new InputError("bad-option", "Give a start that names the parameters, and either a loss or moments.");
  if (!(level > 0 && level < 1)) throw badOption("level", "The level must lie between 0 and 1.");
  if (!["robust", "hac", ...(loss ? ["model"] : [])].includes(kind))
    throw badOption("variance", "The variance must be robust or hac, or model for a loss.");
  const warnings: Warning[] = [];
  const context: FitContext = {
    warn: (code, message) => warnings.push({ code, message, kind: warningKind(code) }),
    note: () => {},
    progress: () => {},
    random: new Random(DEFAULT_SEED),
  };
  const columnsAt: Columns = (theta) => {
    const named = Object.fromEntries(names.map((name, j) => [name, theta[j]]));
    return (loss ? [loss(named)] : (moments?.(named) ?? [])).map((column) => Float64Array.from(column));
  };
  const values = Float64Array.from(Object.values(start));
  const first = columnsAt(values);
  const n = first[0]?.length ?? 0;
  if (first.some((column) => column.length !== n))
    throw new InputError("bad-data", "Every moment must have one value for each row.");
  expectEnoughRows(n, names.length);

  const variance = new ScoreVariance(kind, kernel, bandwidth);
  const system = moments && momentSystem(columnsAt, first, names, variance);
  const estimation = system
    ? fitMoments(system, "gmm", { values, random: context.random, place: (i) => `row ${i + 1}` })
    : fitLoss(columnsAt, values, names, variance);
  const { fit } = estimation;
  reportSolution(fit, context);
  const asked = { hypothesis, derived, kernel, level };
  const { reported, covariance, tests } = infer(estimation, { parameters: names, fixed: [] }, asked, context);
  return {
    n,
    coefficients: reported.coefficients,
    covariance: toRows(covariance),
    objective: loss ? fit.at.value / 2 : fit.at.value,
    tests: [...tests, ...(system ? overidentification(estimation, system) : [])],
    converged: fit.converged,
    warnings,
  };
}
