import type { PosteriorTables } from "@estimand/registry";
import type { MeanRow } from "../engine/regression/predict";

/** A predictive draw: with `draws`, or from a model of one sample. */
export type DrawRow = { draw: number; value: number };

export interface MartingaleOutputs {
  statistics: {
    draws: number;
    /** Chains that had no answer, and were left out. */
    failed: number;
  };
  tables: PosteriorTables;
  prediction: MeanRow & DrawRow;
}
