import type { TermTest } from "@estimand/modelling";
import type { AftPrediction } from "./predict";

export interface AftOutputs {
  statistics: {
    events: number;
    /** Of the error in log time; 1 under the exponential law. */
    scale: number;
    logLik: number;
    /** The same without covariates. */
    nullLogLik: number;
    aic: number;
  };
  tables: {
    /** A Wald test of each term. */
    terms: TermTest[];
  };
  prediction: AftPrediction;
}
