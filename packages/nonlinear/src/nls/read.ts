import { Frame, type Table } from "@estimand/formula";
import type { FitContext } from "@estimand/registry";
import { freeCount } from "../engine/inference/estimation";
import { ScoreVariance } from "../engine/inference/sandwich";
import { badOption } from "../engine/model/options";
import { readConstraints } from "../engine/model/quantities";
import { expectEnoughRows, warnOfGaps } from "../engine/model/setup";
import { openMean, readMean, readRegression, type Regression } from "../engine/regression/mean";
import { isSeries, type NlsOptions } from "./options";
import { readSpread, type Spread } from "./spread";

export interface NlsData extends Regression, Pick<NlsOptions, "ar" | "robust"> {
  variance: ScoreVariance;
  spread?: Spread;
}

export function readNls(table: Table, options: NlsOptions, context: FitContext): NlsData {
  if (options.spread !== undefined && options.weights !== undefined)
    throw badOption("spread", "Give weights or a spread to estimate them from, not both.");
  const model = readMean(table, options, context);
  const mean = openMean(model, options.mean, true);
  const spread = options.spread === undefined ? undefined : readSpread(options.spread, table, context);
  const frame = new Frame(table, [...mean.variables, ...(spread?.variables ?? [])], options);
  const constraints = readConstraints(options.constraints, model);
  expectEnoughRows(frame.n, freeCount({ names: model.parameters, constraints }));
  if (isSeries(options)) warnOfGaps(frame, context);
  const regression = readRegression({ model, mean, frame }, options, context);
  const problem = { ...regression.problem, constraints };
  const variance = new ScoreVariance(options.variance, options.kernel, options.bandwidth);
  return { ...regression, problem, spread, variance, ar: options.ar, robust: options.robust };
}
