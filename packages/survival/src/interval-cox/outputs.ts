import type { TransformationOutputs } from "../engine/transformation/outputs";

export interface IntervalCoxOutputs extends TransformationOutputs {
  statistics: TransformationOutputs["statistics"] & {
    /** As given or chosen. */
    transformation: number;
  };
  tables: TransformationOutputs["tables"] & {
    /** Where it was chosen. */
    transformations?: { transformation: number; logLik: number }[];
  };
}
