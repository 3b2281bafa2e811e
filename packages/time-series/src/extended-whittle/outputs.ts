export type ForecastRow = {
  step: number;
  /** With `time`. */
  time?: number;
  /** With future errors of 0. */
  plugIn: number;
  /** This and the rest are of the simulated paths, and NaN without any. */
  mean: number;
  median: number;
  lower: number;
  upper: number;
};

/** `delay` and `threshold` are those of a model with regimes. */
export type CandidateRow = {
  ar: number;
  ma: number;
  delay?: number;
  threshold?: number;
  sigma2: number;
  bicWhittle: number;
  chosen: boolean;
};

export type ResidualRow = { row: number; fitted: number; residual: number; highWeight?: number };

export interface WhittleOutputs {
  statistics: {
    /** Whittle's criterion, which estimates the error variance. */
    sigma2: number;
    meanSquaredResidual: number;
    bicWhittle: number;
    /** The numbers of lags and of moving-average terms. */
    ar: number;
    ma: number;
    /** These three are of a model with regimes. */
    delay?: number;
    threshold?: number;
    highShare?: number;
    /** Of `lstar`. */
    smoothness?: number;
  };
  tables: {
    /** Where orders were chosen. */
    selection?: CandidateRow[];
    /** With a `horizon`, where the model has no inputs. */
    forecast?: ForecastRow[];
    /** Up to 100,000 rows. */
    residuals?: ResidualRow[];
  };
  prediction: ForecastRow & {
    /** The same as `mean`. */
    estimate: number;
  };
}
