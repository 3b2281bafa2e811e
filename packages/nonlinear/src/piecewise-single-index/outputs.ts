import type { Candidate } from "./solve";

export interface PiecewiseOutputs {
  statistics: {
    regions: number;
    /** The mean squared residual. */
    mse: number;
    /** The cross-validated error, unless `folds` is 0. */
    cvMse?: number;
    bic: number;
    /** Of the gradients. */
    bandwidth: number;
    /** How many directions the gradients span. */
    dimension: number;
    /** The share of labels that resamples keep, with `bootstrap` and several regions. */
    stability?: number;
  };
  tables: {
    regions: { region: number; rows: number; linkBandwidth: number; mse: number }[];
    /** Each number of regions that was tried. */
    selection: Candidate[];
    indices: { region: number; term: string; standardised: number; perUnit: number }[];
    eigenvalues: { direction: number; eigenvalue: number; share: number }[];
    directions: { direction: number; term: string; loading: number }[];
    gradients: { row: number; term: string; gradient: number }[];
    memberships: { row: number; region: number; index: number; fit: number; stability: number }[];
  };
  prediction: {
    region: number;
    index: number;
    estimate: number;
    /** The same as `estimate`. */
    fit: number;
    /** Limits for a new row. */
    predictionLower: number;
    predictionUpper: number;
    /** The index lies beyond the range of its region's link. */
    extrapolated: boolean;
  };
}
