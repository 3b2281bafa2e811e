import type { Likelihoods, MembershipRow, Placement, PlaneStatistics, WeightRow } from "../engine/plane/outputs";

export type ValidationStatistics = {
  /** With `bootstrap`. */
  meanStability?: number;
  /** With `label`. */
  crossValidatedAccuracy?: number;
};

export type LinePrediction = Placement & {
  /** The outcome's mean on that side. `mean` is the same. */
  estimate: number;
  mean: number;
  sd: number;
  /** With `label`: the class that the side stands for. */
  label?: string;
};

export interface LineOutputs {
  statistics: PlaneStatistics & Likelihoods & ValidationStatistics;
  tables: {
    plane: WeightRow[];
    /** With `bootstrap`, `stability` is the share of resamples that put the row on the same side. */
    memberships: (MembershipRow & { stability?: number })[];
    groups: { side: string; label?: string; n: number; mean: number; variance: number; mixtureBicGain: number }[];
  };
  prediction: LinePrediction;
}
