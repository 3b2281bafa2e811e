import type { Grouped } from "../engine/curves/groups";
import type { TransformationOutputs } from "../engine/transformation/outputs";

/** Of the marker's mixed model, or of one for each `group`. */
export type MarkerTables = {
  /** The trajectory's coefficients: their mean, and their variance between subjects. */
  markerEffects: Grouped<{ term: string; mean: number; variance: number }>;
  markerCovariance: Grouped<{ term: string; other: string; covariance: number }>;
  markerError: Grouped<{ errorVariance: number; logLik: number }>;
};

export interface InducedOutputs extends TransformationOutputs {
  statistics: TransformationOutputs["statistics"] & { measurements: number };
  tables: TransformationOutputs["tables"] & MarkerTables;
}
