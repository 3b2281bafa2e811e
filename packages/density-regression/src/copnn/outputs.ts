import type { ForecastPrediction } from "../engine/predictive/predict";
import type { MarginalChoice } from "./solve";

export type VarianceRow = {
  group: string;
  term: string;
  estimate: number;
  /** For a linear mean whose information is not singular. */
  stdError?: number;
};

export type RandomEffect = { group: string; level: string; term: string; estimate: number; sd: number };

export interface CopnnOutputs {
  statistics: {
    /** Unless the response is binary and its rows are paired. */
    logLik?: number;
    /** With `logLik`, for a linear mean. */
    aic?: number;
    bic?: number;
    /** For a binary response whose rows are paired. */
    pairwiseLogLik?: number;
    pairs?: number;
    /** With random effects: the mean share of a row's variance that they make up. */
    correlation?: number;
  };
  tables: {
    variances: VarianceRow[];
    randomEffects: RandomEffect[];
    /** With `marginal: "cv"`. */
    marginals?: (MarginalChoice & { chosen: boolean })[];
  };
  prediction: Omit<ForecastPrediction, "response" | "sdOfMean">;
}
