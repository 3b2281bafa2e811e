import { countAtMost } from "@estimand/core-linalg";
import { normalCritical } from "@estimand/probability";
import { drawnIndices, InputError, probabilitiesOption, timesOption, type OptionsOut } from "@estimand/registry";
import { bandColumns, simultaneousBand, type BandSettings, type HazardCurve, type SampleSpan } from "./bands";
import { survivalLimits, type IntervalScale } from "./intervals";
import { stepQuantiles, type StepCurve } from "./step-curve";
import { limitSeries } from "./survival-plot";

export interface Intervals {
  level: number;
  interval: IntervalScale;
}

export type Estimates = {
  survival: number;
  stdError: number;
  lower: number;
  upper: number;
  cumulativeHazard: number;
  cumulativeHazardStdError: number;
};

export type CurvePrediction = Partial<Estimates> & {
  time?: number;
  /** The simultaneous band, where the fit has one. */
  bandLower?: number;
  bandUpper?: number;
  probability?: number;
  quantile?: number;
};

function estimatesOf(curve: HazardCurve, { level, interval }: Intervals): (k: number) => Estimates {
  const critical = normalCritical(level);
  return (k) => {
    const { hazard, stdError } = curve.at(k);
    const survival = Math.exp(-hazard);
    const [lower, upper] = survivalLimits(survival, critical * stdError, interval);
    return {
      survival,
      stdError: survival * stdError,
      lower,
      upper,
      cumulativeHazard: hazard,
      cumulativeHazardStdError: stdError,
    };
  };
}

/** The survival curve, at no more than `most` of its times. */
export function survivalSteps(curve: HazardCurve, intervals: Intervals, most?: number): StepCurve {
  const indices = drawnIndices(curve.time.length, most);
  const points = indices.map(estimatesOf(curve, intervals));
  const survival = points.map((point) => point.survival);
  return { time: indices.map((k) => curve.time[k]), survival, ...limitSeries(points), end: curve.end };
}

export const curvePredictOptions = {
  times: timesOption("Give survival at these times; by default, the linear predictor against the mean covariates"),
  probabilities: probabilitiesOption("Give these quantiles of the event time"),
};

export type CurveQuestion = Omit<OptionsOut<typeof curvePredictOptions>, "seed">;

export function expectOneQuestion({ times, probabilities }: CurveQuestion): void {
  if (times && probabilities)
    throw new InputError("bad-option", "Ask for times or for probabilities, not both.", "probabilities");
}

/** Quantiles, or survival at times. A fit with a band gives that too. */
export function predictCurve(
  curve: HazardCurve,
  span: SampleSpan,
  settings: Intervals & BandSettings,
  { times = [], probabilities }: CurveQuestion,
): CurvePrediction[] {
  if (probabilities) return stepQuantiles(survivalSteps(curve, settings, Infinity), probabilities);
  const at = estimatesOf(curve, settings);
  const unknown = Object.fromEntries(Object.keys(at(-1)).map((name) => [name, NaN]));
  const band = settings.band && simultaneousBand(curve, span, settings);
  return times.map((time) => ({
    time,
    ...(time <= curve.end ? at(countAtMost(curve.time, time) - 1) : unknown),
    ...(settings.band && bandColumns(curve, band, time)),
  }));
}
