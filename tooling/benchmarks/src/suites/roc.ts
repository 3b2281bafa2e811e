import { simulate } from "@estimand/registry";
import { aucMi, roc, rocCombine } from "@estimand/roc";
import { dataFile } from "../places";
import type { Benchmark, Peer } from "../speed/benchmark";

function procBootstrap(status: string, marker: string, samples: number): Peer {
  return {
    name: "R pROC::ci.auc",
    language: "r",
    packages: ["pROC"],
    call: `fit <- ci.auc(roc(d$${status}, d$${marker}, direction = "<", quiet = TRUE), method = "bootstrap", boot.n = ${samples}, progress = "none")`,
    scale: 2000 / samples,
  };
}

const MICE: Peer = {
  name: "R mice, pROC and pool.scalar",
  language: "r",
  packages: ["mice", "pROC"],
  setup: "d$status <- factor(d$status)",
  call: `imputed <- mice(d, m = 10, maxit = 5, printFlag = FALSE)
    curves <- lapply(1:10, \\(k) roc(complete(imputed, k)$status, d$marker, direction = "<", quiet = TRUE))
    fit <- pool.scalar(sapply(curves, auc), sapply(curves, pROC::var))`,
};

const IMPUTATION = { formula: "status ~ marker", auxiliary: "~ .", imputations: 10 };

export const benchmarks: Benchmark[] = [
  {
    id: "roc-million",
    description: "The curve and DeLong's interval at n = 1,000,000",
    data: () => simulate(roc, { n: 1_000_000 }).data,
    run: (data) => roc(data, { formula: "status ~ marker", interval: "wald", bootstrap: 0 }).coefficients[0].lower,
    against: {
      name: "R pROC::roc and ci.auc",
      language: "r",
      packages: ["pROC"],
      call: 'fit <- ci.auc(roc(d$status, d$marker, direction = "<", quiet = TRUE))',
      objective: "fit[1]",
      quotedSeconds: 1.9,
    },
    target: { ratio: 10 },
  },
  {
    id: "roc-bootstrap-asah",
    description: "2,000 bootstrap samples at n = 113; ours also give the band and the best threshold's interval",
    data: () => dataFile("packages/roc/src/data/asah.csv"),
    run: (data) => void roc(data, { formula: "outcome ~ s100b", interval: "bootstrap" }),
    against: { ...procBootstrap("outcome", "s100b", 2000), quotedSeconds: 0.6 },
    target: { ratio: 20 },
  },
  {
    id: "roc-bootstrap-large",
    description: "The same at n = 10,000; the peer draws a tenth of the samples",
    data: () => simulate(roc, { n: 10_000 }).data,
    run: (data) => void roc(data, { formula: "status ~ marker", interval: "bootstrap" }),
    against: { ...procBootstrap("status", "marker", 200), quotedSeconds: 10 },
    target: { ratio: 20 },
  },
  {
    id: "auc-mi-status",
    description: "10 imputations at n = 200 with 6 predictors and half the statuses missing",
    data: () => simulate(aucMi).data,
    run: (data) => void aucMi(data, IMPUTATION),
    against: { ...MICE, quotedSeconds: 0.34 },
    target: { ratio: 30 },
  },
  {
    id: "auc-mi-covariates",
    description: "The same with gaps in two covariates, so that all 5 sweeps of the chain are run",
    data: () => simulate(aucMi, { design: "covariate-gaps" }).data,
    run: (data) => void aucMi(data, IMPUTATION),
    against: MICE,
    target: { ratio: 30 },
  },
  {
    id: "roc-combine-pancreatic",
    description: "The smoothed fit and 300 bootstrap refits with their bandwidths, on 409 subjects and 3 markers",
    data: () => dataFile("../shared/data/pancreatic-urine.csv"),
    run: (data) =>
      void rocCombine(data, {
        formula: "I(diagnosis == 3) ~ I(100 * LYVE1) + REG1B + TFF1",
        subset: "sample_origin == 'BPTB'",
      }),
    against: { name: "the paper's Monte Carlo algorithm in R, extrapolated from one fit", quotedSeconds: 600 },
    target: { ratio: 50 },
  },
];
