import type { Table } from "@estimand/formula";
import { criticalValue, scoringFrame } from "@estimand/modelling";
import { mean } from "@estimand/probability";
import { predictEachRow, predictionFrame, type PredictionOf, type Score } from "@estimand/registry";
import { sidesOf } from "../engine/model/equations";
import { openMean, type MeanModel } from "../engine/regression/mean";
import { fittedMeans, normalScores, type Estimates } from "../engine/regression/predict";
import type { NlsOptions } from "./options";
import type { NlsOutputs } from "./outputs";

export interface NlsModel extends MeanModel, Estimates {
  /** The variance of a new row about the mean; NaN where it differs by row or is not that of a normal law. */
  noiseVariance: number;
}

export function predictNls(model: NlsModel, options: NlsOptions, table: Table | undefined): PredictionOf<NlsOutputs>[] {
  const curve = openMean(model, options.mean, false);
  const frame = predictionFrame(table, curve.variables);
  const [meanAt] = fittedMeans(curve.bind(frame), model, options.level);
  const critical = criticalValue(options.level, model.df);
  return predictEachRow<NlsOutputs["prediction"]>(frame, (i) => {
    if (Number.isNaN(model.noiseVariance)) return meanAt(i);
    const { estimate, ...row } = meanAt(i);
    const reach = critical * Math.sqrt(row.stdError ** 2 + model.noiseVariance);
    return { ...row, predictionLower: estimate - reach, predictionUpper: estimate + reach, estimate };
  });
}

export function scoreNls(model: NlsModel, options: NlsOptions, table: Table): Score {
  const curve = openMean(model, options.mean, false);
  const [{ left }] = sidesOf(model);
  const frame = scoringFrame(table, [...curve.variables, left], options.weights);
  const [meanAt] = fittedMeans(curve.bind(frame), model, options.level);
  const errors = frame.numbers(left);
  const spreads = new Float64Array(frame.n);
  for (let i = 0; i < frame.n; i++) {
    const { fit, stdError } = meanAt(i);
    errors[i] -= fit;
    spreads[i] = Math.sqrt(stdError * stdError + model.noiseVariance);
  }
  const { weights } = frame;
  const critical = criticalValue(options.level, model.df);
  const statistics = {
    rmse: Math.sqrt(
      mean(
        errors.map((error) => error * error),
        weights,
      ),
    ),
    mae: mean(errors.map(Math.abs), weights),
    ...(!Number.isNaN(model.noiseVariance) && normalScores(errors, spreads, critical, weights)),
  };
  return { n: frame.n, dropped: frame.dropped, statistics };
}
