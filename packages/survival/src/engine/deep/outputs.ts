import type { SurvivalEstimates } from "./model";
import type { DeepCoxPrediction } from "./predict";
import type { TuningRow } from "./tune";

/** What both deep Cox models report. */
export interface DeepCoxOutputs {
  statistics: {
    events: number;
    /** With networks, it is cross-fitted by default. */
    logLik: number;
    /** With networks: the mean of the epochs kept. */
    epochs?: number;
    /** Without networks. */
    aic?: number;
    /** The baseline's interior knots. */
    knots: number;
  };
  tables: {
    /** At linear covariates of 0 and the mean nonlinear effect. */
    baseline: ({ time: number } & SurvivalEstimates)[];
    /** With `tune`. */
    tuning?: TuningRow[];
  };
  prediction: DeepCoxPrediction;
}
