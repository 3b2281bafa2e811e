import type { Method } from "./solve";

export type AucRow = { measure: string; estimate: number; stdError: number; lower: number; upper: number };

export type MarkerRow = {
  term: string;
  /** Of the marker alone. */
  auc: number;
  /** Its coefficient among the standardised markers. */
  standardised: number;
  /** Under smoothing. */
  caseBandwidth?: number;
  controlBandwidth?: number;
};

export type ThresholdRow = { threshold: number; sensitivity: number; specificity: number };

export type MethodRow = { term: string } & Record<Method, number>;

export type RiskPrediction = { score: number; likelihoodRatio: number; risk: number; positive: boolean };

export interface CombineOutputs {
  statistics: {
    /** Of the fitted curve. */
    auc: number;
    mannWhitneyAuc: number;
    /** NaN without the bootstrap. */
    outOfBagAuc: number;
    meanLogLik: number;
    cases: number;
    controls: number;
  };
  tables: {
    auc: AucRow[];
    markers: MarkerRow[];
    /** Youden's threshold of the score. */
    thresholds: ThresholdRow[];
    /** Empty without `compare`. */
    methods: MethodRow[];
  };
  prediction: RiskPrediction;
}
