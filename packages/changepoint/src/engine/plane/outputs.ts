import type { CriticalValues } from "../search/null-law";

/** The critical values are left out with the test. */
export type PlaneStatistics = Partial<CriticalValues> & {
  /** Twice the log likelihood ratio of the plane. It does not follow a chi-squared law. */
  likelihoodRatio: number;
  threshold: number;
  /** The numbers of rows on each side. */
  above: number;
  below: number;
};

/** Of the fit, of the model without a plane, and of one that is linear in the plane's covariates. */
export type Likelihoods = Record<"logLik" | "nullLogLik" | "linearLogLik" | "aic" | "linearAic", number>;

export type WeightRow = { term: string; weight: number; standardisedWeight: number };

/** `side` is "below" or "above", and `distance` is signed. */
export type Placement = { side: string; distance: number };

export type MembershipRow = { row: number } & Placement;
