import type { CriticalValues } from "../search/null-law";

/** With bootstrap samples of an estimated change point, or with posterior draws. */
export type ChangePointLimits = { changePointLower?: number; changePointUpper?: number };

export type HazardPrediction = { time: number; hazard: number; cumulativeHazard: number; survival: number };

/** What the four hazard estimators report alike. */
export interface HazardOutputs {
  statistics: ChangePointLimits &
    CriticalValues & {
      changePoint: number;
      /** The ends of the window that was searched. */
      windowFrom: number;
      windowTo: number;
      events: number;
      logLik: number;
      /** The same without a change. */
      nullLogLik: number;
    };
  tables: Record<never, never>;
  prediction: HazardPrediction;
}
