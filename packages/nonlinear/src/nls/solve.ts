import { sum } from "@estimand/core-linalg";
import type { SquaresFit } from "@estimand/optim";
import { fQuantile } from "@estimand/probability";
import { freeCount, leastSquaresEstimation, type Estimation } from "../engine/inference/estimation";
import type { EstimateRow } from "../engine/inference/infer";
import { residualColumns, scaledRows, squaresObjective } from "../engine/model/residuals";
import { isExactFit, lengthOf } from "../engine/regression/mean";
import { refitSquares, solveSquares, type Solution, type SquaresProblem } from "../engine/solve/solve";
import { chooseAutoregression, whitened } from "./autoregression";
import { rmsCurvatures, type Curvatures } from "./curvature";
import { fitRobustly } from "./m-estimator";
import type { NlsData } from "./read";
import type { Spread } from "./spread";

/** Up to this size, profiles and curvatures are part of every fit. */
const SMALL = { rows: 5000, parameters: 12 };

/** A least-squares fit, with its residuals weighted and whitened as far as they have been. */
interface Stage {
  problem: SquaresProblem;
  fit: SquaresFit;
  /** The log Jacobian of the weighting and whitening, which returns a likelihood to the data's scale. */
  logJacobian: number;
  sizes?: EstimateRow[];
  autoregression?: ReturnType<typeof chooseAutoregression>;
}

export interface NlsSolution extends Omit<Stage, "fit"> {
  /** Before any weights were estimated. */
  first: Solution;
  estimation: Estimation & { scale?: number };
  rss: number;
  sigma: number;
  df: number;
  isExact: boolean;
  isSmall: boolean;
  /** Times `radius`, that of a 95% region, they are relative curvatures. */
  curvatures?: Curvatures & { radius: number };
}

const errorsOf = ({ problem, fit }: Stage): Float64Array => residualColumns(problem.residuals, fit.x)[0];

function refitted(stage: Stage, problem: SquaresProblem, logFactors: number): Stage {
  return { ...stage, problem, fit: refitSquares(problem, stage.fit.x), logJacobian: stage.logJacobian + logFactors };
}

function withSpread(stage: Stage, spread: Spread, { frame, y, raw }: NlsData): Stage {
  const { factors, table } = spread.fit(frame, errorsOf(stage));
  const options = { ...stage.problem.options, magnitude: lengthOf(y.map((value, i) => value * factors[i])) };
  const problem = { ...stage.problem, residuals: scaledRows(raw, factors), options };
  return { ...refitted(stage, problem, sum(factors.map(Math.log))), sizes: table };
}

function withAutoregression(stage: Stage, ar: number | "auto"): Stage {
  const autoregression = chooseAutoregression(errorsOf(stage), ar, stage.fit.x.length);
  const { fits } = autoregression;
  const logFactors = sum(fits.map(({ variance }) => Math.log(fits[fits.length - 1].variance / variance))) / 2;
  const problem = { ...stage.problem, residuals: whitened(stage.problem.residuals, fits) };
  return { ...refitted(stage, problem, logFactors), autoregression };
}

/** Least squares; then, each from the fit before it, estimated weights, autoregressive errors and the M-estimator. */
export function solveNls(data: NlsData): NlsSolution {
  const { ar, robust, variance } = data;
  const { n, weights } = data.frame;
  const first = solveSquares(data.problem, data.start);
  let stage: Stage = { problem: data.problem, fit: first, logJacobian: weights ? sum(weights.map(Math.log)) / 2 : 0 };
  if (data.spread) stage = withSpread(stage, data.spread, data);
  if (ar !== 0) stage = withAutoregression(stage, ar);
  const { problem } = stage;
  const estimation: NlsSolution["estimation"] =
    robust === "none"
      ? leastSquaresEstimation(problem, stage.fit, variance)
      : fitRobustly(problem, stage.fit.x, robust, variance);

  const { fit, scale } = estimation;
  const df = n - freeCount(problem);
  const rss = (scale === undefined ? fit.at : squaresObjective(problem.residuals)(fit.x))?.value ?? NaN;
  const sigma = scale ?? Math.sqrt(rss / df);
  const isExact = isExactFit(rss, problem.options);
  const isSmall = n <= SMALL.rows && fit.x.length <= SMALL.parameters && !isExact;
  const rms =
    isSmall && fit.converged && !problem.constraints ? rmsCurvatures(problem.residuals, fit.x, sigma) : undefined;
  const curvatures = rms && { ...rms, radius: Math.sqrt(fQuantile(0.95, fit.x.length, df)) };
  return { ...stage, first, estimation, rss, sigma, df, isExact, isSmall, curvatures };
}
