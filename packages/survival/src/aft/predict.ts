import { dot, fromRows, quadraticForm, rowOf } from "@estimand/core-linalg";
import { parseExpression, recipeVariables, type Table } from "@estimand/formula";
import { codeRows, type Coding } from "@estimand/modelling";
import { normalCritical } from "@estimand/probability";
import { predictEachRow, predictionFrame, probabilitiesOption, timesOption } from "@estimand/registry";
import { expectOneQuestion, type CurveQuestion } from "../engine/curves/hazard-estimates";
import type { QuantileRow } from "../engine/curves/step-curve";
import { LAWS, survivalOf, type Distribution } from "./laws";

/** The coefficients are on the standardised covariates, with the intercept first. */
export interface AftModel extends Coding {
  distribution: Distribution;
  coefficients: number[];
  errorScale: number;
  /** Of the coefficients and ln `errorScale`. */
  covariance: number[][];
  offset: { expressions: string[]; center: number };
}

export interface AftSubject {
  /** The log time at which the standard error term is z, with its standard error. */
  logTime(z: number): { value: number; stdError: number };
  survival(time: number): { survival: number; stdError: number; lower: number; upper: number };
}

export function aftSubject(model: AftModel, x: Float64Array, offset: number, level: number): AftSubject {
  const law = LAWS[model.distribution];
  const covariance = fromRows(model.covariance);
  const critical = normalCritical(level);
  const location = dot([1, ...x], model.coefficients) + offset;
  const logTime: AftSubject["logTime"] = (z) => ({
    value: location + model.errorScale * z,
    stdError: Math.sqrt(quadraticForm(covariance, [1, ...x, model.errorScale * z])),
  });
  return {
    logTime,
    survival(time) {
      if (time <= 0) return { survival: 1, stdError: 0, lower: 1, upper: 1 };
      const z = (Math.log(time) - location) / model.errorScale;
      const error = logTime(z).stdError / model.errorScale;
      const [survival, lower, upper] = [0, 1, -1].map((sign) => survivalOf(law, z + sign * critical * error));
      return { survival, stdError: error * Math.exp(law.logDensity(z, new Float64Array(2))), lower, upper };
    },
  };
}

export const predictOptions = {
  times: timesOption("Give survival at these times"),
  probabilities: probabilitiesOption("Give these quantiles of the event time; by default, the median"),
};

export type AftPrediction = Partial<QuantileRow> & {
  /** With `times`. */
  time?: number;
  survival?: number;
  /** Of the survival, or of the quantile. */
  stdError?: number;
  /** With quantiles: the location of log time. */
  linearPredictor?: number;
};

export function predictAft(
  model: AftModel,
  level: number,
  table: Table | undefined,
  asked: CurveQuestion,
): AftPrediction[] {
  expectOneQuestion(asked);
  const offsets = model.offset.expressions.map(parseExpression);
  const frame = predictionFrame(table, [...recipeVariables(model.recipe), ...offsets]);
  const x = codeRows(frame, model);
  const offset = frame.total(offsets);
  return predictEachRow<AftPrediction>(frame, (i) => {
    const subject = aftSubject(model, rowOf(x, i), offset?.[i] ?? 0, level);
    if (asked.times) return asked.times.map((time) => ({ time, ...subject.survival(time) }));
    return (asked.probabilities ?? [0.5]).map((probability) => {
      const { value, stdError } = subject.logTime(LAWS[model.distribution].quantile(probability));
      const [quantile, lower, upper] = [0, -1, 1].map((sign) =>
        Math.exp(value + sign * normalCritical(level) * stdError),
      );
      const linearPredictor = subject.logTime(0).value;
      return { probability, quantile, stdError: quantile * stdError, lower, upper, linearPredictor };
    });
  });
}
