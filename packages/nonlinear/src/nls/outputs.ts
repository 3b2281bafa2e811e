import type { EstimateRow, InferenceTables } from "../engine/inference/infer";
import type { FittedMean } from "../engine/regression/predict";
import type { OrderRow } from "./autoregression";

export interface NlsOutputs {
  statistics: {
    /** The residual sum of squares, after any weighting and whitening. */
    rss: number;
    /** The same under `hypothesis`, for least squares. */
    restrictedRss?: number;
    /** The residual standard deviation, or an M-estimator's scale. */
    sigma: number;
    df: number;
    /** For least squares. */
    logLik?: number;
    aic?: number;
    bic?: number;
    /** With `ar`. */
    arOrder?: number;
    innovationVariance?: number;
    /** Of a `hac` variance. */
    bandwidth?: number;
    /** Root-mean-square curvatures, for a small, unconstrained fit of a formula. */
    parameterCurvature?: number;
    intrinsicCurvature?: number;
    relativeParameterCurvature?: number;
    relativeIntrinsicCurvature?: number;
  };
  tables: InferenceTables & {
    /** The parameters of `spread`. */
    spread?: EstimateRow[];
    /** With `ar`. */
    orders?: OrderRow[];
    autoregression?: { lag: number; coefficient: number }[];
    trace: { iteration: number; objective: number }[];
  };
  prediction: FittedMean & {
    /** Limits for a new row, where the errors have one variance. */
    predictionLower?: number;
    predictionUpper?: number;
  };
}
