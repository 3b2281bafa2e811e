import type { PosteriorTables } from "@estimand/registry";
import type { WeightStatistics } from "../engine/flow/checks";

/** The posterior of a row's risk. */
export type RiskRow = { estimate: number; stdError: number; lower: number; upper: number };

export interface SemiOutputs {
  statistics: {
    /** The mean over folds of the epoch at which the network was best. */
    epochs: number;
    /** Of the approximation. */
    paretoK: number;
  } & WeightStatistics;
  tables: PosteriorTables & { oddsRatios: { term: string; oddsRatio: number; lower: number; upper: number }[] };
  prediction: RiskRow;
}
