import type { ChainStatistics } from "../engine/predictive/chains";
import type { ForecastPrediction } from "../engine/predictive/predict";

/** The root mean square change for one standard deviation of a covariate. */
export type InfluenceRow = {
  term: string;
  /** Where there are several. */
  response?: string;
  /** For a continuous response. */
  onMean?: number;
  onVariance?: number;
  /** For classes. */
  class?: string;
  onProbability?: number;
};

export interface DeepNoiseOutputs {
  statistics: ChainStatistics & {
    /** On the variance that the noise can add, with the response standardised. */
    varianceBound: number;
    /** The noise paths behind a prediction, over all draws. */
    predictionPaths: number;
  };
  tables: { influence: InfluenceRow[] };
  prediction: ForecastPrediction;
}
