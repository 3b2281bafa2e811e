import { sum } from "@estimand/core-linalg";
import { Frame, InputError, type Table } from "@estimand/formula";
import type { SquaresFit } from "@estimand/optim";
import { FitError, type FitContext, type Row } from "@estimand/registry";
import { freeCount, type Estimation } from "../inference/estimation";
import { leastSquaresEstimation } from "../inference/least-squares";
import { ScoreVariance } from "../inference/sandwich";
import { sidesOf } from "../model/equations";
import { readConstraints } from "../model/quantities";
import { residualColumns, scaledRows, squaresObjective, type Residuals } from "../model/residuals";
import { expectEnoughRows, readStart, reportSolution, warnOfGaps } from "../model/setup";
import { refit, solveRows } from "../solve/solve";
import { orderTable, whitened, yuleWalker, type Autoregression } from "./autoregression";
import { fitRobustly } from "./m-estimator";
import { lengthOf, openMean, readMean, type MeanModel } from "./mean";
import type { NlsOptions } from "./options";
import { readSpread } from "./spread";

export interface NlsFit {
  model: MeanModel;
  frame: Frame;
  y: Float64Array;
  /** The residuals as they are, and after weighting and whitening. */
  raw: Residuals;
  standardised: Residuals;
  estimation: Estimation & { scale?: number };
  variance: ScoreVariance;
  /** The log Jacobian of the weighting and whitening, which returns a likelihood to the data's scale. */
  logJacobian: number;
  /** Orders 0 to the one used. */
  autoregression: Autoregression[];
  tables: Record<string, Row[]>;
}

function chooseAutoregression(
  errors: Float64Array,
  ar: number | "auto",
  parameters: number,
): { fits: Autoregression[]; table: Row[] } {
  const n = errors.length;
  if (ar !== "auto") expectEnoughRows(n, parameters + ar);
  const usual = Math.max(0, Math.min(Math.floor(Math.min(10 * Math.log10(n), n / 10)), n - parameters - 1));
  const fits = yuleWalker(errors, ar === "auto" ? usual : ar);
  if (!fits.every(({ variance }) => variance > 0))
    throw new FitError("exact-fit", "The residuals vanish, so they have no autoregression.");
  const table = orderTable(errors, fits, parameters);
  const order = ar === "auto" ? table.reduce((best, { fpe }, q) => (fpe < table[best].fpe ? q : best), 0) : ar;
  return { fits: fits.slice(0, order + 1), table };
}

/** Least squares; then, each from the fit before it, estimated weights, autoregressive errors and the M-estimator. */
export function fitNls(table: Table, options: NlsOptions, context: FitContext): NlsFit {
  if (options.spread !== undefined && options.weights !== undefined)
    throw new InputError("bad-option", "Give weights or a spread to estimate them from, not both.", "spread");
  const model = readMean(table, options, context);
  const names = model.parameters;
  const mean = openMean(model, options.mean, true);
  const spread = options.spread === undefined ? undefined : readSpread(options.spread, table, context);
  const frame = new Frame(table, [...mean.variables, ...(spread?.variables ?? [])], options);
  const y = frame.numbers(sidesOf(model)[0].left);
  const constraints = readConstraints(options.constraints, model);
  expectEnoughRows(frame.n, freeCount({ names, constraints }));
  if (options.ar !== 0 || options.variance === "hac") warnOfGaps(frame, context);
  const { start, bounds } = readStart(names, options, frame, context);
  const settings = {
    ...bounds,
    maxIterations: options.maxIterations,
    method: options.method,
    magnitude: lengthOf(y, frame.weights),
  };

  const raw = mean.bind(frame);
  let standardised = frame.weights ? scaledRows(raw, frame.weights.map(Math.sqrt)) : raw;
  let logJacobian = frame.weights ? sum(frame.weights.map(Math.log)) / 2 : 0;
  let problem = { objective: squaresObjective(standardised), names, options: settings, constraints };
  let fit: SquaresFit = solveRows({ ...problem, residuals: standardised, objectiveOn: squaresObjective }, start);
  reportSolution(fit, context);
  const errors = (): Float64Array => residualColumns(standardised, fit.x)[0];
  const reweigh = (residuals: Residuals, logFactors: number): void => {
    [standardised, logJacobian] = [residuals, logJacobian + logFactors];
    problem = { ...problem, objective: squaresObjective(residuals) };
    fit = refit(problem, fit.x);
  };

  const tables: NlsFit["tables"] = {};
  if (spread) {
    const { factors, table: rows } = spread.fit(frame, errors());
    tables.spread = rows;
    settings.magnitude = lengthOf(y.map((value, i) => value * factors[i]));
    reweigh(scaledRows(raw, factors), sum(factors.map(Math.log)));
  }
  let autoregression: Autoregression[] = [];
  if (options.ar !== 0) {
    const { fits, table: orders } = chooseAutoregression(errors(), options.ar, names.length);
    const { coefficients, variance } = fits[fits.length - 1];
    [autoregression, tables.orders] = [fits, orders];
    tables.autoregression = coefficients.map((coefficient, k) => ({ lag: k + 1, coefficient }));
    reweigh(whitened(standardised, fits), sum(fits.map((lower) => Math.log(variance / lower.variance))) / 2);
  }
  const variance = new ScoreVariance(options);
  const estimation =
    options.robust === "none"
      ? leastSquaresEstimation(problem, standardised, fit, variance)
      : fitRobustly(problem, standardised, fit.x, options.robust, variance);
  return { model, frame, y, raw, standardised, estimation, variance, logJacobian, autoregression, tables };
}
