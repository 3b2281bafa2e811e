import type { ClassProbabilities } from "@estimand/modelling";
import type { ReliabilityBin } from "@estimand/probability";
import type { CalibrationStatistics } from "@estimand/registry";

export type ClassRow = {
  /** With `byMember`. */
  member?: number;
  /** The likeliest. */
  class: string;
  entropy: number;
  /** One minus the sum of the squared probabilities. */
  impurity: number;
} & ClassProbabilities;

export interface EnsembleOutputs {
  /** Calibration is measured where `holdout` is above 0. */
  statistics: Partial<CalibrationStatistics> & {
    /** Of the blends, which `priorStrength` replaces. */
    ratio?: number;
    alpha?: number;
    /** The members' mean in the last epoch. */
    trainingLoss: number;
  };
  tables: {
    /** Where `holdout` is above 0. */
    reliability?: ReliabilityBin[];
    /** Each blending that was tried; empty without `tune`. */
    tuning: { ratio: number; alpha: number; meanLogLik: number; accuracy: number; ece: number }[];
  };
  prediction: ClassRow;
}
