import type { PosteriorTables } from "@estimand/registry";
import type { MeanRow } from "../engine/regression/predict";

export interface BootstrapOutputs {
  statistics: {
    draws: number;
    /** Draws that had no answer, and were left out. */
    failed: number;
  };
  tables: PosteriorTables;
  prediction: MeanRow;
}
