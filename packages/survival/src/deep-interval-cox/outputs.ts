import type { DeepCoxOutputs } from "../engine/deep/outputs";
import type { DeepCoxPrediction } from "../engine/deep/predict";

export interface DeepIntervalCoxOutputs extends Pick<DeepCoxOutputs, "tables"> {
  statistics: DeepCoxOutputs["statistics"] & {
    /** With networks: the log-likelihood with linear effects in their place. */
    linearLogLik?: number;
  };
  prediction: Omit<DeepCoxPrediction, "nonlinearChange" | "above">;
}
