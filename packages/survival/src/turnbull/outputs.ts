import type { Grouped } from "../engine/curves/groups";
import type { TurnbullEstimates } from "./curve";

/** A quantile is known only to lie between `earliest` and `quantile`. */
export type TurnbullQuantile = { earliest: number; quantile: number; lower?: number; upper?: number };

/** `lower` and `upper` come from the bootstrap, and are left out without it. */
export interface TurnbullOutputs {
  statistics: { events: number; logLik: number };
  tables: {
    quantiles: Grouped<{ n: number; events: number; probability: number } & TurnbullQuantile>;
    survival: Grouped<{ time: number } & TurnbullEstimates>;
    masses: Grouped<{ left: number; right: number; mass: number }>;
  };
  prediction: { group?: string; time: number } & TurnbullEstimates;
}
