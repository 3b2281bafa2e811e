import type { DensityPrediction, QuantileRow } from "../engine/density/predict";

export type ChainTables = {
  /** The weight at each scale. */
  scales: { scale: number; mass: number; lower: number; upper: number }[];
  /** Posterior means. `right` is NaN at the deepest scale. */
  nodes: Record<"node" | "scale" | "position" | "weight" | "stop" | "right", number>[];
  diagnostics: { quantity: string; ess: number; rHat: number; geweke: number }[];
  /** It has each coefficient, and `mass0`, `mass1`, ... for the weight at each scale. */
  draws: ({ iteration: number } & Record<string, number>)[];
};

export type ValueRow = Record<"row" | "x" | "logCpo" | "node" | "meanScale", number>;

export interface MsbpOutputs {
  statistics: {
    /** The log pseudo-marginal likelihood: the sum of the log conditional predictive ordinates. */
    lpml: number;
    meanLogCpo: number;
    medianLogCpo: number;
  };
  tables: { quantiles: QuantileRow[]; rows: ValueRow[] } & ChainTables;
  prediction: DensityPrediction;
}
