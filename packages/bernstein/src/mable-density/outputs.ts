import type { ComponentRow, DegreeTables } from "../engine/degree/findings";
import type { GroupedPrediction, QuantileRow } from "../engine/density/predict";

export interface MableOutputs {
  statistics: { degree: number; logLik: number; aic: number };
  tables: { quantiles: QuantileRow[]; components: ComponentRow[] } & DegreeTables;
  prediction: GroupedPrediction;
}
