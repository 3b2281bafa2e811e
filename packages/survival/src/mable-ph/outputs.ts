import type { SemiparametricRow } from "./checks";
import type { MablePhPrediction } from "./predict";

export interface MablePhOutputs {
  statistics: {
    events: number;
    degree: number;
    logLik: number;
    aic: number;
    /** The end of the baseline's interval. */
    horizon: number;
  };
  tables: {
    /** Empty where there is no such fit to compare with. */
    semiparametric: SemiparametricRow[];
    /** The baseline's positive weights. */
    components: { component: number; weight: number }[];
    /** The covariates that the baseline belongs to. */
    baselineCovariates: { term: string; value: number }[];
    /** Where the degree was searched for. */
    degreePath?: { degree: number; logLik: number; changePoint: number }[];
  };
  prediction: MablePhPrediction;
}
