import type { PosteriorTables } from "@estimand/registry";
import type { WeightStatistics } from "../engine/flow/checks";

export interface FlowOutputs {
  statistics: {
    logEvidence: number;
    elbo: number;
    /** Of the approximation, with a 90% interval. */
    paretoK: number;
    paretoKLower: number;
    paretoKUpper: number;
  } & WeightStatistics;
  tables: PosteriorTables & { restarts: { run: number; elbo: number; logEvidence: number; paretoK: number }[] };
  /** With `draws`, a row has a column for each term instead. */
  prediction: { logDensity: number };
}
