import type { Coefficient } from "@estimand/registry";
import type { HazardOutputs, HazardPrediction } from "../engine/hazard/outputs";

/** With `posteriorDraws`. */
export type PosteriorStatistics = {
  changePointMean?: number;
  changePointMedian?: number;
  /** The posterior mean of the precision of the coefficients' prior. */
  priorPrecision?: number;
  /** The worst, over the coefficients and the change point. */
  rHat?: number;
  effectiveSampleSize?: number;
};

export interface RegressionOutputs {
  statistics: HazardOutputs["statistics"] &
    PosteriorStatistics & {
      eventsBefore: number;
      /** The best Weibull shape without a change. */
      nullShape: number;
    };
  tables: {
    /** The whole log hazard ratio, after the change, of each term that may change. */
    effectsAfter: Omit<Coefficient, "statistic" | "pValue">[];
    /** The coefficients without a change. */
    nullFit: { term: string; estimate: number }[];
  };
  prediction: HazardPrediction;
}
