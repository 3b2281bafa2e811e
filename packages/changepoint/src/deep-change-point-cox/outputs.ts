import type { DeepCoxOutputs, DeepCoxPrediction } from "@estimand/survival/deep";
import type { ChangePointLimits } from "../engine/hazard/outputs";

/** `estimate` and `stdError` are of the log hazard ratio, and the limits are those of `hazardRatio`. */
export type SideRow = {
  term: string;
  side: string;
  estimate: number;
  stdError: number;
  hazardRatio: number;
  lower: number;
  upper: number;
  pValue: number;
};

export interface ChangeOutputs {
  /** `aic` is given only for a known change point. */
  statistics: DeepCoxOutputs["statistics"] &
    ChangePointLimits & {
      changePoint: number;
      /** The least value of `by` beyond the change point; the likelihood is flat up to it. */
      nextValue: number;
      rowsAbove: number;
      /** Without a change, where the change point is estimated or the test is run. */
      nullLogLik?: number;
    };
  tables: DeepCoxOutputs["tables"] & { sides: SideRow[] };
  prediction: DeepCoxPrediction;
}
