import type { TermTest } from "@estimand/modelling";
import type { CoxPrediction } from "../engine/cox/predict";
import type { BandRow } from "../engine/curves/bands";
import type { CoefficientRow } from "../engine/regression/findings";
import type { CensoringModel } from "./censoring-model";
import type { CensoringFitRow } from "./checks";

export interface AssistedOutputs {
  statistics: {
    /** Among the rows whose status is known. */
    events: number;
    missingStatus: number;
    /** The total of the fitted chances. */
    expectedEvents: number;
  };
  tables: CensoringModel["tables"] & {
    /** A Wald test of each term. */
    terms: TermTest[];
    /** Ordinary Cox regression, on the rows whose status is known. */
    cox: CoefficientRow[];
    /** The tests of the censoring model's cumulative residuals. */
    censoringFit: CensoringFitRow[];
    /** With `band`. */
    bands?: BandRow[];
    /** With `fitted`. */
    fitted?: { row: number; eventChance: number }[];
  };
  prediction: CoxPrediction;
}
