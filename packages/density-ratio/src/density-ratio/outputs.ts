import type { QuantileRow, SampleDensityPrediction } from "@estimand/bernstein/engine";

type Spread = { stdError: number; lower: number; upper: number };

/** The fused estimate, and the share of the sample's own rows with Wilson's interval. */
export type ProbabilityRow = { sample: string; region: string; estimate: number } & Spread &
  Record<"alone" | "aloneLower" | "aloneUpper", number>;

export type QuantileTables = {
  quantiles: ({ sample: string; stdError: number } & QuantileRow)[];
  /** Each sample's less the reference's. */
  quantileDifferences: ({ sample: string; probability: number; difference: number; pValue: number } & Spread)[];
};

export type TiltTables = {
  samples: { sample: string; n: number; tilt: string }[];
  /** The choices of tilts, best first; empty unless `select` is `aic`. */
  selection: { tilts: string; logLik: number; aic: number }[];
};

export interface FusionOutputs {
  statistics: { logLik: number; aic: number };
  tables: {
    probabilities: ProbabilityRow[];
    /** It has a column for each term too. */
    covariance: { term: string }[];
    /** The reference's fitted mass at each row. */
    masses: { row: number; mass: number }[];
  } & QuantileTables &
    TiltTables;
  prediction: SampleDensityPrediction;
}
