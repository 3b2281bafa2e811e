import { fromRows, quadraticForm } from "@estimand/core-linalg";
import { Frame, type Table } from "@estimand/formula";
import { normalLogDensity, mean as average, studentQuantile } from "@estimand/probability";
import { predictEachRow, predictionFrame, type Row, type Score } from "@estimand/registry";
import { sidesOf } from "../model/equations";
import { collect, type Residuals } from "../model/residuals";
import { openMean, type MeanFunction, type MeanModel } from "./mean";

/** Estimates with their covariance, as a saved fit keeps them. */
export interface Estimates {
  estimates: number[];
  covariance: number[][];
  /** Of t intervals. */
  df: number;
}

export interface NlsModel extends MeanModel, Estimates {
  /** The variance of a new row about the mean; NaN where it differs by row or is not that of a normal law. */
  noiseVariance: number;
}

/** The mean of each equation in each row, with its standard error by the delta method. */
export function meansWithErrors(
  means: Residuals,
  { estimates, covariance }: Estimates,
): { fit: Float64Array; stdError: Float64Array }[] {
  const [p, matrix] = [estimates.length, fromRows(covariance)];
  return collect(means, Float64Array.from(estimates)).map((columns) => {
    const slopes = new Float64Array(p);
    const stdError = columns[p].map((_, i) => {
      for (let j = 0; j < p; j++) slopes[j] = columns[j][i];
      return Math.sqrt(Math.max(0, quadraticForm(matrix, slopes)));
    });
    return { fit: columns[p], stdError };
  });
}

export function criticalT(level: number, df: number): number {
  return -studentQuantile((1 - level) / 2, df);
}

export function predictNls(
  model: NlsModel,
  f: MeanFunction | undefined,
  table: Table | undefined,
  level: number,
): Row[] {
  const mean = openMean(model, f, false);
  const frame = predictionFrame(table, mean.variables);
  const [{ fit, stdError }] = meansWithErrors(mean.bind(frame), model);
  const t = criticalT(level, model.df);
  return predictEachRow(frame, (i) => {
    const reach = t * Math.sqrt(stdError[i] ** 2 + model.noiseVariance);
    const limits: Row = Number.isNaN(model.noiseVariance)
      ? {}
      : { predictionLower: fit[i] - reach, predictionUpper: fit[i] + reach };
    return {
      fit: fit[i],
      stdError: stdError[i],
      lower: fit[i] - t * stdError[i],
      upper: fit[i] + t * stdError[i],
      ...limits,
    };
  });
}

export function scoreNls(model: NlsModel, f: MeanFunction | undefined, table: Table, level: number): Score {
  const mean = openMean(model, f, false);
  const [{ left }] = sidesOf(model);
  const frame = new Frame(table, [...mean.variables, left]);
  const [{ fit, stdError }] = meansWithErrors(mean.bind(frame), model);
  const errors = frame.numbers(left).map((y, i) => y - fit[i]);
  const statistics: Score["statistics"] = {
    rmse: Math.sqrt(average(errors.map((error) => error * error))),
    mae: average(errors.map(Math.abs)),
  };
  if (!Number.isNaN(model.noiseVariance)) {
    const spreads = stdError.map((value) => Math.sqrt(value * value + model.noiseVariance));
    const t = criticalT(level, model.df);
    statistics.meanLogLik = average(
      errors.map((error, i) => normalLogDensity(error / spreads[i]) - Math.log(spreads[i])),
    );
    statistics.coverage = average(errors.map((error, i) => Number(Math.abs(error) <= t * spreads[i])));
  }
  return { n: frame.n, dropped: frame.dropped, statistics };
}
