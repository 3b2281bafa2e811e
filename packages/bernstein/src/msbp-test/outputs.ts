import type { SampleDensityPrediction } from "../engine/density/predict";

/** The probability that the groups agree at a scale, and down to it, each with its Monte Carlo error. */
export type ScaleRow = Record<
  "scale" | "probability" | "probabilityError" | "cumulative" | "cumulativeError" | "bayesFactor",
  number
>;

export interface TestOutputs {
  statistics: {
    /** That the groups agree at every scale. */
    nullProbability: number;
    priorProbability: number;
    /** For agreement. */
    bayesFactor: number;
    a: number;
    b: number;
  };
  tables: { scales: ScaleRow[] };
  prediction: SampleDensityPrediction;
}
