import type { TermTest } from "@estimand/modelling";
import type { CoxPrediction } from "../engine/cox/predict";
import type { BandRow } from "../engine/curves/bands";

export interface CoxOutputs {
  statistics: {
    events: number;
    /** The log partial likelihood. */
    logLik: number;
    /** The same without covariates. */
    nullLogLik: number;
    aic: number;
    /** Harrell's, with `diagnostics`. */
    concordance?: number;
    concordanceStdError?: number;
    /** With `diagnostics`, where no row enters late. */
    unoConcordance?: number;
  };
  tables: {
    /** A Wald test of each term. */
    terms: TermTest[];
    /** With `band`. */
    bands?: BandRow[];
    /** With `diagnostics`: the pairs behind the concordance. */
    pairs?: { concordant: number; discordant: number; tied: number }[];
    /** With `diagnostics`. */
    proportionalHazards?: TermTest[];
    /** With `residuals`; it has `score[x]`, `dfbeta[x]` and `dfbetas[x]` for each term too. */
    residuals?: { row: number; expected: number; martingale: number; deviance: number }[];
    /** With `residuals`; it has `schoenfeld[x]` and `scaled[x]` for each term too. */
    schoenfeld?: { row: number; time: number }[];
  };
  prediction: CoxPrediction;
}
