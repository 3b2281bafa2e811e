import { dot, multiplyVector, rowOf, sum, type Matrix } from "@estimand/core-linalg";
import {
  parseExpression,
  readIntervalCensored,
  recipeVariables,
  type Expression,
  type Frame,
  type Table,
} from "@estimand/formula";
import { codeRows, scoringFrame, weightsOf } from "@estimand/modelling";
import { findRoot } from "@estimand/optim";
import { mean } from "@estimand/probability";
import {
  predictEachRow,
  predictionFrame,
  probabilitiesOption,
  timesOption,
  type OptionsOut,
  type Row,
  type Score,
} from "@estimand/registry";
import { expectOneQuestion } from "../curves/hazard-estimates";
import { zeroCovariates } from "../curves/profiles";
import { isOutside, logCumulativeHazard, logCumulativeHazardSlope } from "./baseline";
import { designOf, featuresOf } from "./features";
import { BEFORE, EXACT, kindOf, RowTerms } from "./likelihood";
import {
  nonlinearEffects,
  slopesOf,
  survivalCurves,
  typicalRow,
  type DeepCoxModel,
  type SurvivalEstimates,
} from "./model";
import { expectPositiveEnds } from "./read";

export const deepCoxPredictOptions = {
  times: timesOption("Give survival at these times; by default, the linear predictor and the nonlinear effect"),
  probabilities: probabilitiesOption("Give these quantiles of the event time"),
};

/** Survival has `lower` and `upper` only without networks. */
export type DeepCoxPrediction = Partial<SurvivalEstimates> & {
  time?: number;
  probability?: number;
  quantile?: number;
  /** With neither times nor probabilities: against the baseline. */
  linearPredictor?: number;
  risk?: number;
  nonlinearEffect?: number;
  /** With a change point: what is added to that effect above it, and whether the row is. */
  nonlinearChange?: number;
  above?: boolean;
};

function variablesNeeded({ linear, nonlinear, changePoint }: DeepCoxModel): Expression[] {
  return [
    ...recipeVariables(linear.recipe),
    ...recipeVariables(nonlinear.recipe),
    ...(changePoint ? [parseExpression(changePoint.by)] : []),
  ];
}

function codeSubjects(model: DeepCoxModel, frame: Frame): { design: Matrix; nonlinear: Matrix; isAbove?: Uint8Array } {
  const { changePoint } = model;
  const isAbove =
    changePoint &&
    Uint8Array.from(frame.numbers(parseExpression(changePoint.by)), (value) => Number(value > changePoint.at));
  const nonlinear = codeRows(frame, model.nonlinear);
  const features = featuresOf(model.adjustment, nonlinear, isAbove !== undefined);
  return { design: designOf(codeRows(frame, model.linear), features, isAbove), nonlinear, isAbove };
}

function timeAtLogHazard({ spline, parameters }: DeepCoxModel, target: number): number {
  const excess = (time: number): number => logCumulativeHazard(spline, parameters, time) - target;
  const [first, last] = spline.range;
  if (excess(first) >= 0) return first * Math.exp(-excess(first));
  return excess(last) <= 0 ? last * Math.exp(-excess(last)) : findRoot(excess, first, last);
}

export function predictDeepCox(
  model: DeepCoxModel,
  level: number,
  table: Table | undefined,
  { times, probabilities }: OptionsOut<typeof deepCoxPredictOptions>,
): (Row & DeepCoxPrediction)[] {
  expectOneQuestion({ times, probabilities });
  const frame = predictionFrame(table, variablesNeeded(model));
  const { design, nonlinear, isAbove } = codeSubjects(model, frame);
  if (times) {
    const curvesOf = survivalCurves(model, level);
    // A network's own error is not in the covariance, so one subject's interval would be too short.
    const hasIntervals = model.adjustment.ensembles.length === 0;
    return predictEachRow<DeepCoxPrediction>(frame, (i) =>
      times.map((time) => {
        const { survival, lower, upper, ...rest } = curvesOf(rowOf(design, i))(time);
        return { time, survival, ...(hasIntervals && { lower, upper }), ...rest };
      }),
    );
  }
  const slopes = slopesOf(model);
  const predictors = multiplyVector(design, slopes);
  if (probabilities) {
    return predictEachRow<DeepCoxPrediction>(frame, (i) =>
      probabilities.map((probability) => {
        const quantile = timeAtLogHazard(model, Math.log(-Math.log1p(-probability)) - predictors[i]);
        return { probability, quantile, extrapolated: isOutside(model.spline, quantile) };
      }),
    );
  }
  const { effect, change } = nonlinearEffects(model, nonlinear);
  const ofBaseline = dot(typicalRow(model, zeroCovariates(model.linear)), slopes);
  return predictEachRow<DeepCoxPrediction>(frame, (i) => ({
    linearPredictor: predictors[i] - ofBaseline,
    risk: Math.exp(predictors[i] - ofBaseline),
    nonlinearEffect: effect[i],
    ...(change && isAbove && { nonlinearChange: change[i], above: isAbove[i] === 1 }),
  }));
}

/** The mean log-likelihood of new rows. `weights` is the fit's option. */
export function scoreDeepCox(model: DeepCoxModel, table: Table, weights?: string): Score {
  const response = parseExpression(model.response);
  const frame = scoringFrame(table, [response, ...variablesNeeded(model)], weights);
  const { left, right } = readIntervalCensored(frame, response);
  expectPositiveEnds(frame, right);
  const { spline, parameters } = model;
  const logHazard = (time: number): number => logCumulativeHazard(spline, parameters, time);
  const terms = new RowTerms();
  const logLiks = multiplyVector(codeSubjects(model, frame).design, slopesOf(model)).map((predictor, i) => {
    const kind = kindOf(left[i], right[i]);
    const level = logHazard(kind === BEFORE ? right[i] : left[i]);
    const gap =
      kind === EXACT ? logCumulativeHazardSlope(spline, parameters, left[i]) : Math.max(0, logHazard(right[i]) - level);
    return terms.at(kind, level + predictor, gap).value;
  });
  const impossible = sum(weightsOf(frame).filter((_, i) => logLiks[i] === -Infinity));
  return {
    n: frame.n,
    dropped: frame.dropped,
    statistics: { meanLogLik: mean(logLiks, frame.weights), ...(impossible > 0 && { impossibleRows: impossible }) },
  };
}
