export interface AucMiOutputs {
  statistics: {
    /** Pooled over the imputations. */
    auc: number;
    completeCaseAuc: number;
    verified: number;
    unverified: number;
    /** The mean share of cases in the completed data sets. */
    prevalence: number;
    withinVariance: number;
    betweenVariance: number;
    /** Of the t reference; infinite where the imputations agree. */
    df: number;
    missingInformation: number;
    /** Of the pooled AUC. */
    monteCarloError: number;
  };
  tables: {
    /** A row for each completed data set; empty where no status was missing. */
    imputations: { auc: number; variance: number; cases: number }[];
  };
}
