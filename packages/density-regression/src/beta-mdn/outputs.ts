import type { ChainStatistics } from "../engine/predictive/chains";
import type { ResponsePrediction } from "../engine/predictive/predict";

export type TuningRow = {
  concentration: number;
  priorSd: number;
  components: number;
  /** The layers' widths, joined by commas. */
  hidden: string;
  activation: string;
  /** On the held-out rows. */
  meanLogLik: number;
  chosen: boolean;
};

export interface BetaMdnOutputs {
  statistics: {
    /** Of the training rows, under the posterior predictive density. */
    logLik: number;
    /** The same without covariates. */
    marginalLogLik: number;
  } & ChainStatistics;
  tables: {
    /** With `tune`. */
    tuning?: TuningRow[];
  };
  prediction: ResponsePrediction;
}
