import type { Grouped } from "../engine/curves/groups";
import type { Estimates } from "../engine/curves/hazard-estimates";
import type { QuantileRow } from "../engine/curves/step-curve";

export type RestrictedMeanRow = { time: number; mean: number; stdError: number; lower: number; upper: number };

export interface KaplanMeierOutputs {
  statistics: {
    events: number;
    /** Where there is one curve. */
    median?: number;
  };
  tables: {
    groups: Grouped<{ n: number; events: number; median: number; lower: number; upper: number }>;
    quantiles: Grouped<QuantileRow>;
    /** With `restrictedMean`. */
    restrictedMeans?: Grouped<RestrictedMeanRow>;
    survival: Grouped<{ time: number; atRisk: number } & Estimates>;
  };
  prediction: { group?: string; time: number } & Estimates;
}
