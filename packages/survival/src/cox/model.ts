import { countAtMost, dot, fromRows, quadraticForm } from "@estimand/core-linalg";
import {
  applyDesign,
  matchLevels,
  parseExpression,
  recipeVariables,
  type DesignRecipe,
  type Table,
} from "@estimand/formula";
import { normalCritical } from "@estimand/probability";
import {
  drawnIndices,
  InputError,
  predictEachRow,
  predictionFrame,
  probabilitiesOption,
  timesOption,
  type OptionsOut,
  type Row,
} from "@estimand/registry";
import { survivalLimits, type IntervalScale } from "../curves/intervals";
import { standardisedRow } from "../curves/profiles";
import { stepQuantile, type StepCurve } from "../curves/step-curve";
import { cumulativeHazardOf, type Baseline } from "../risk-sets/baseline";

/** Slopes, covariance and baselines are on the standardised covariates. */
export interface CoxModel {
  recipe: DesignRecipe;
  kept: number[];
  center: number[];
  scale: number[];
  slopes: number[];
  covariance: number[][];
  offset: { expressions: string[]; center: number };
  strata: { expressions: string[]; levels: string[] };
  baselines: Baseline[];
}

export interface Subject {
  x: Float64Array;
  offset: number;
  stratum: number;
}

interface Intervals {
  level: number;
  interval: IntervalScale;
}

interface Estimates extends Row {
  survival: number;
  lower: number;
  upper: number;
}

/** The subject's estimates at the k-th event time of its stratum. */
function estimatesOf(
  model: CoxModel,
  { x, offset, stratum }: Subject,
  { level, interval }: Intervals,
): (k: number) => Estimates {
  const hazardAt = cumulativeHazardOf(model.baselines[stratum], model.slopes, fromRows(model.covariance), x, offset);
  const critical = normalCritical(level);
  return (k) => {
    const { hazard, stdError } = hazardAt(k);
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

/** The subject's curve, at no more than `most` of the event times. */
export function coxCurve(model: CoxModel, subject: Subject, intervals: Intervals, most?: number): StepCurve {
  const { time, end } = model.baselines[subject.stratum];
  const indices = drawnIndices(time.length, most);
  const points = indices.map(estimatesOf(model, subject, intervals));
  const series = (name: "survival" | "lower" | "upper"): number[] => points.map((point) => point[name]);
  return {
    time: indices.map((k) => time[k]),
    survival: series("survival"),
    lower: series("lower"),
    upper: series("upper"),
    end,
  };
}

export const predictOptions = {
  times: timesOption("Give survival at these times; by default, the linear predictor against the mean covariates"),
  probabilities: probabilitiesOption("Give these quantiles of the event time"),
};

export function predictCox(
  model: CoxModel,
  intervals: Intervals,
  table: Table | undefined,
  { times, probabilities }: OptionsOut<typeof predictOptions>,
): Row[] {
  if (times && probabilities)
    throw new InputError("bad-option", "Ask for times or for probabilities, not both.", "probabilities");
  const offsets = model.offset.expressions.map(parseExpression);
  const strata = times || probabilities ? model.strata.expressions.map(parseExpression) : [];
  const frame = predictionFrame(table, [...recipeVariables(model.recipe), ...offsets, ...strata]);
  const { x } = applyDesign(frame, model.recipe);
  const offset = frame.total(offsets);
  const codes =
    strata.length > 0 ? matchLevels(frame, frame.groups(strata), model.strata.levels, "the stratum") : undefined;
  const covariance = fromRows(model.covariance);

  return predictEachRow(frame, (i) => {
    const subject = {
      x: standardisedRow(model, (column) => x.data[i * x.cols + column]),
      offset: offset ? offset[i] - model.offset.center : 0,
      stratum: codes?.[i] ?? 0,
    };
    if (probabilities) {
      const curve = coxCurve(model, subject, intervals, Infinity);
      return probabilities.map((probability) => ({ probability, ...stepQuantile(curve, probability) }));
    }
    if (times) {
      const { time: eventTimes, end } = model.baselines[subject.stratum];
      const at = estimatesOf(model, subject, intervals);
      const unknown = Object.fromEntries(Object.keys(at(-1)).map((name) => [name, NaN]));
      return times.map((time) => ({ time, ...(time <= end ? at(countAtMost(eventTimes, time) - 1) : unknown) }));
    }
    const linearPredictor = dot(model.slopes, subject.x) + subject.offset;
    return {
      linearPredictor,
      stdError: Math.sqrt(quadraticForm(covariance, subject.x)),
      risk: Math.exp(linearPredictor),
    };
  });
}
