import { componentDensities, componentMasses, componentTails } from "@estimand/bernstein/engine";
import { dot, fromRows, quadraticForm, rowOf } from "@estimand/core-linalg";
import { recipeVariables, type Table } from "@estimand/formula";
import { codeRows, type Coding } from "@estimand/modelling";
import { findRoot, supportOf } from "@estimand/optim";
import { normalCritical } from "@estimand/probability";
import { predictEachRow, predictionFrame, probabilitiesOption, timesOption, type OptionsOut } from "@estimand/registry";
import { expectOneQuestion } from "../engine/curves/hazard-estimates";
import { survivalLimits } from "../engine/curves/intervals";
import type { QuantileRow } from "../engine/curves/step-curve";

/** Slopes and the anchor are on the standardised covariates. */
export interface MablePhModel extends Coding {
  slopes: number[];
  /** The covariates of the baseline, and its linear predictor. */
  anchor: number[];
  anchorPredictor: number;
  horizon: number;
  /** m + 1 Bernstein weights, and then the mass beyond the horizon. */
  weights: number[];
  /** Of the slopes and the positive weights. */
  covariance: number[][];
}

type SmoothEstimates = {
  survival: number;
  stdError: number;
  lower: number;
  upper: number;
  density: number;
  hazard: number;
  cumulativeHazard: number;
  /** Whether the time is past the horizon. */
  extrapolated: boolean;
};

/** Estimates with `times`, and otherwise quantiles. */
export type MablePhPrediction = Partial<{ time: number } & SmoothEstimates & QuantileRow>;

/** A subject's curves. Past the horizon the baseline goes on at its last hazard (Guan 2021, eqs. 4-5), with no interval. */
export function smoothCurves(model: MablePhModel, x: Float64Array, level: number): (time: number) => SmoothEstimates {
  const { weights, horizon, slopes, anchor } = model;
  const degree = weights.length - 2;
  const ratio = Math.exp(dot(slopes, x) - model.anchorPredictor);
  const support = supportOf(weights);
  const covariance = fromRows(model.covariance);
  const critical = normalCritical(level);

  return (time) => {
    const u = Math.min(1, Math.max(0, time / horizon));
    const tails = componentTails(degree, u);
    const baseline = dot(weights, tails);
    const hazard = time < 0 ? 0 : (ratio * dot(componentDensities(degree, u), weights)) / (horizon * baseline);
    // Near 1 the survival has lost the digits that its complement keeps.
    const logBaseline = baseline > 0.5 ? Math.log1p(-dot(componentMasses(degree, u), weights)) : Math.log(baseline);
    const extrapolated = time > horizon;
    const cumulativeHazard = 0 - ratio * logBaseline + (extrapolated && baseline > 0 ? hazard * (time - horizon) : 0);
    const survival = Math.exp(-cumulativeHazard);
    const sensitivity = [
      ...x.map((value, j) => cumulativeHazard * (value - anchor[j])),
      ...support.map((j) => ratio * (1 - tails[j] / baseline)),
    ];
    const variance = cumulativeHazard === 0 ? 0 : Math.max(0, quadraticForm(covariance, sensitivity));
    const logStdError = extrapolated ? NaN : Math.sqrt(variance);
    const [lower, upper] = survivalLimits(survival, survival === 1 ? 0 : critical * logStdError, "log-log");
    const density = survival > 0 ? hazard * survival : 0;
    return {
      survival,
      stdError: survival * logStdError,
      lower,
      upper,
      density,
      hazard,
      cumulativeHazard,
      extrapolated,
    };
  };
}

/** The time by which a share `probability` have had the event, with limits read off the band; NaN past the horizon. */
function smoothQuantile(at: (time: number) => SmoothEstimates, horizon: number, probability: number): QuantileRow {
  const crossing = (series: "survival" | "lower" | "upper"): number =>
    findRoot((time) => (at(time).survival > 0 ? at(time)[series] : 0) - (1 - probability), 0, horizon, 1e-10 * horizon);
  return { probability, quantile: crossing("survival"), lower: crossing("lower"), upper: crossing("upper") };
}

export const predictOptions = {
  times: timesOption("Give survival, density and hazard at these times"),
  probabilities: probabilitiesOption("Give these quantiles of the event time; the median by default"),
};

export function predictMablePh(
  model: MablePhModel,
  level: number,
  table: Table | undefined,
  { times, probabilities }: OptionsOut<typeof predictOptions>,
): MablePhPrediction[] {
  expectOneQuestion({ times, probabilities });
  const frame = predictionFrame(table, recipeVariables(model.recipe));
  const x = codeRows(frame, model);
  return predictEachRow<MablePhPrediction>(frame, (i) => {
    const at = smoothCurves(model, rowOf(x, i), level);
    return (
      times?.map((time) => ({ time, ...at(time) })) ??
      (probabilities ?? [0.5]).map((probability) => smoothQuantile(at, model.horizon, probability))
    );
  });
}
