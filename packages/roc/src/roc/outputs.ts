import type { VarianceMethod } from "../engine/auc/variance";
import type { BestRule } from "../engine/curve/curve";
import type { ComparisonRow } from "./compare";

export type Measure = "sensitivity" | "specificity" | "ppv" | "npv";

type Estimate = { estimate: number; lower: number; upper: number };

export type CurveRow = { term: string; threshold: number } & Record<Measure, number>;

/** `lower` and `upper` bound a best threshold. */
export type ThresholdRow = CurveRow & { rule: BestRule["criterion"] | "given"; lower: number; upper: number };

export type AccuracyRow = { term: string; threshold: number; measure: Measure } & Estimate;

export type ReadingRow = { term: string; fixed: Measure; at: number; measure: Measure } & Estimate;

export type PartialAucRow = { term: string; scale: "raw" | "standardised"; stdError: number } & Estimate;

export interface RocOutputs {
  statistics: {
    /** Where there is one curve. */
    auc?: number;
    cases: number;
    controls: number;
  };
  tables: {
    /** Empty without `partialSpecificity` or `partialSensitivity`. */
    partialAuc: PartialAucRow[];
    /** Each pair of markers, and of groups. */
    comparisons: ComparisonRow[];
    /** The best ones, then those in `thresholds`. */
    thresholds: ThresholdRow[];
    /** At each of those. */
    accuracy: AccuracyRow[];
    /** Empty without `specificities` or `sensitivities`. */
    readings: ReadingRow[];
    /** Empty without `smooth`. */
    binormal: { term: string; intercept: number; slope: number; auc: number }[];
    /** Each AUC's variance by every method. */
    variances: { term: string; method: VarianceMethod; variance: number }[];
    curve: CurveRow[];
  };
}
