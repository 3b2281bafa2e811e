import type { CovarianceRow } from "../engine/inference/covariance";
import type { EstimateRow, InferenceTables } from "../engine/inference/infer";
import type { SimulationTables } from "../engine/inference/monte-carlo";
import type { FittedMean } from "../engine/regression/predict";
import type { FirstStageRow } from "./first-stage";

export interface SystemOutputs {
  statistics: {
    /** For `ml` and `fiml`. */
    logLik?: number;
    aic?: number;
    /** For the other methods: what was minimised. */
    objective?: number;
    /** The same under `hypothesis`. */
    restrictedObjective?: number;
    equations: number;
    /** For `2sls`, `3sls` and `gmm`: how many were kept. */
    instruments?: number;
    /** Of a `hac` variance. */
    bandwidth?: number;
  };
  tables: InferenceTables &
    SimulationTables & {
      errorCovariance: CovarianceRow[];
      /** For `2sls`, `3sls` and `gmm`. */
      firstStage?: FirstStageRow[];
      /** With `covarianceTest`. */
      restrictedCovariance?: EstimateRow[];
      /** With `sequential`. */
      sequential?: { restriction: number; objective: number; statistic: number; pValue: number }[];
      /** With `truth`. Only model-based `sur` and `ml` have a denominator's noncentrality. */
      power?: { test: string; noncentrality: number; denominatorNoncentrality?: number; power: number }[];
    };
  prediction: FittedMean & { equation: string };
}
