import type { ComponentRow, DegreeTables, QuantileRow, SampleDensityPrediction } from "@estimand/bernstein/engine";

export interface TwoSampleOutputs {
  statistics: { degree: number; logLik: number; aic: number };
  tables: {
    /** The coefficients of case-control logistic regression. */
    logistic: ({ term: string } & Record<"estimate" | "stdError" | "pValue" | "lower" | "upper", number>)[];
    samples: { sample: string; role: "control" | "case"; n: number; baseline: boolean }[];
    quantiles: ({ sample: string } & QuantileRow)[];
    /** Of the baseline's density. */
    components: ComponentRow[];
  } & DegreeTables;
  prediction: SampleDensityPrediction;
}
