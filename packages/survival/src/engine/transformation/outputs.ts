import type { TermTest } from "@estimand/modelling";
import type { SelectionTables } from "../two-phase/selection";
import type { PathEstimates } from "./model";
import type { TransformationPrediction } from "./predict";

export interface TransformationOutputs {
  statistics: {
    events: number;
    logLik: number;
    /** The same without covariates. */
    nullLogLik: number;
  };
  tables: Partial<SelectionTables> & {
    /** A Wald test of each term. */
    terms: TermTest[];
    /** At covariates of 0; with limits where there is a bootstrap. */
    baseline: ({ stratum?: string; time: number } & PathEstimates)[];
  };
  prediction: TransformationPrediction;
}
