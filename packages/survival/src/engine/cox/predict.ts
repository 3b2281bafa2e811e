import {
  addScaled,
  countAtMost,
  dot,
  fromRows,
  matrix,
  quadraticForm,
  rowOf,
  type Matrix,
} from "@estimand/core-linalg";
import {
  InputError,
  matchLevels,
  parseExpression,
  readSurvCall,
  recipeVariables,
  type Expression,
  type Table,
} from "@estimand/formula";
import { codeRows, type Coding } from "@estimand/modelling";
import { predictEachRow, predictionFrame, type OptionsOut } from "@estimand/registry";
import * as z from "zod";
import type { BandSettings, HazardCurve, SampleSpan } from "../curves/bands";
import {
  curvePredictOptions,
  expectOneQuestion,
  predictCurve,
  type CurvePrediction,
  type Intervals,
} from "../curves/hazard-estimates";
import type { Baseline } from "../risk-sets/baseline";

/** Slopes, covariance and baselines are on the standardised covariates. */
export interface CoxModel extends Coding {
  slopes: number[];
  covariance: number[][];
  offset: { expressions: string[]; center: number };
  strata: { expressions: string[]; levels: string[] };
  baselines: Baseline[];
  response: string;
  span: SampleSpan;
}

export interface Subject {
  x: Float64Array;
  offset: number;
  stratum: number;
}

/** The baseline's error has independent increments, independent of the slopes' (Tsiatis 1981; Andersen and Gill 1982). */
export function coxHazard(
  model: Pick<CoxModel, "slopes" | "covariance" | "baselines">,
  { x, offset, stratum }: Subject,
): HazardCurve {
  const baseline = model.baselines[stratum];
  const covariance = fromRows(model.covariance);
  const risk = Math.exp(dot(model.slopes, x) + offset - baseline.shift);
  const p = x.length;
  const sensitivity = new Float64Array(p);
  const sensitivityAt = (k: number): Float64Array => {
    for (let j = 0; j < p; j++) sensitivity[j] = x[j] * baseline.hazard[k] - baseline.meanHazard[k * p + j];
    return sensitivity;
  };
  return {
    time: baseline.time,
    end: baseline.end,
    at(k) {
      if (k < 0) return { hazard: 0, stdError: 0 };
      const variance = baseline.variance[k] + quadraticForm(covariance, sensitivityAt(k));
      return { hazard: risk * baseline.hazard[k], stdError: risk * Math.sqrt(variance) };
    },
    process(indices) {
      const loading = matrix(indices.length, p);
      indices.forEach((k, at) => addScaled(rowOf(loading, at), risk, sensitivityAt(k)));
      return { variance: Float64Array.from(indices, (k) => risk * risk * baseline.variance[k]), covariance, loading };
    },
  };
}

export const predictOptions = {
  ...curvePredictOptions,
  expected: z.boolean().default(false).describe("Give the number of events expected over each row's own follow-up"),
};

export type CoxPrediction = CurvePrediction & {
  /** Against the mean covariates. */
  linearPredictor?: number;
  risk?: number;
  /** The events expected over the row's own follow-up. */
  expected?: number;
};

export function relativeRisk(
  slopes: number[],
  covariance: Matrix,
  x: Float64Array,
  offset: number = 0,
): { linearPredictor: number; stdError: number; risk: number } {
  const linearPredictor = dot(slopes, x) + offset;
  return { linearPredictor, stdError: Math.sqrt(quadraticForm(covariance, x)), risk: Math.exp(linearPredictor) };
}

/** A row's stop, and its start where it has one. */
function followUpOf(response: string): Expression[] {
  const call = readSurvCall(parseExpression(response));
  return call.type === "interval2" ? [] : [call.time, ...(call.start ? [call.start] : [])];
}

export function predictCox(
  model: CoxModel,
  settings: Intervals & BandSettings,
  table: Table | undefined,
  asked: OptionsOut<typeof predictOptions>,
  hazardOf: (subject: Subject) => HazardCurve = (subject) => coxHazard(model, subject),
): CoxPrediction[] {
  expectOneQuestion(asked);
  const wantsCurve = Boolean(asked.times ?? asked.probabilities);
  if (wantsCurve && asked.expected)
    throw new InputError("bad-option", "Ask for expected events without times or probabilities.", "expected");
  const offsets = model.offset.expressions.map(parseExpression);
  const strata = wantsCurve || asked.expected ? model.strata.expressions.map(parseExpression) : [];
  const ends = asked.expected ? followUpOf(model.response) : [];
  const frame = predictionFrame(table, [...recipeVariables(model.recipe), ...offsets, ...strata, ...ends]);
  const x = codeRows(frame, model);
  const offset = frame.total(offsets);
  const [stop, start] = ends.map((end) => frame.numbers(end));
  const codes =
    strata.length > 0 ? matchLevels(frame, frame.groups(strata), model.strata.levels, "the stratum") : undefined;
  const covariance = fromRows(model.covariance);

  return predictEachRow<CoxPrediction>(frame, (i) => {
    const subject = { x: rowOf(x, i), offset: offset ? offset[i] - model.offset.center : 0, stratum: codes?.[i] ?? 0 };
    if (wantsCurve) return predictCurve(hazardOf(subject), model.span, settings, asked);
    const row = relativeRisk(model.slopes, covariance, subject.x, subject.offset);
    if (!stop) return row;
    const curve = hazardOf(subject);
    const by = (time: number): number => (time > curve.end ? NaN : curve.at(countAtMost(curve.time, time) - 1).hazard);
    return { ...row, expected: by(stop[i]) - (start ? by(start[i]) : 0) };
  });
}
