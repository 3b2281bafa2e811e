import { simulate } from "@estimand/registry";
import { cox, mablePh } from "@estimand/survival";
import { dataFile } from "../places";
import type { Benchmark } from "../speed/benchmark";

export const benchmarks: Benchmark[] = [
  {
    id: "cox-million",
    description: "The whole library call at n = 1,000,000 and p = 10, against R's bare kernel",
    data: () => simulate(cox, { design: "ten-covariates", n: 1_000_000 }).data,
    // The kernel merges no times, so neither do we, and the two likelihoods are the same function.
    run: (data) => cox(data, { formula: "Surv(time, status) ~ .", mergeTimes: false }).statistics.logLik,
    against: {
      name: "R survival::coxph.fit",
      language: "r",
      packages: ["survival"],
      setup: "x <- as.matrix(d[-(1:2)]); y <- Surv(d$time, d$status)",
      call: 'fit <- coxph.fit(x, y, NULL, NULL, NULL, coxph.control(), NULL, "efron", NULL, resid = FALSE)',
      objective: "fit$loglik[2]",
      quotedSeconds: 1.07,
    },
    target: { ratio: 1, megabytes: 600 },
  },
  {
    id: "mable-ph-ovarian",
    description: "The search of degrees 2 to 35 on the ovarian data",
    data: () => dataFile("packages/survival/src/data/ovarian.csv"),
    run: (data) => mablePh(data, { formula: "Surv(futime, fustat) ~ age", degreeRange: [2, 35] }).statistics.logLik,
    against: {
      name: "R mable::mable.ph",
      language: "r",
      packages: ["mable"],
      setup: "d$right <- ifelse(d$fustat == 1, d$futime, Inf)",
      call: "fit <- mable.ph(cbind(futime, right) ~ age, data = d, M = c(2, 35), g = 0.16, progress = FALSE)",
      objective: "fit$mloglik",
      quotedSeconds: 19,
    },
    target: { ratio: 200 },
  },
  {
    id: "mable-ph-1000",
    description: "1,000 partly interval-censored rows at degree 12; the peer is stopped after 20 cycles",
    data: () => dataFile("../shared/data/interval-censored-sim-1000.csv"),
    run: (data) =>
      mablePh(data, { formula: "Surv(left, right, type = 'interval2') ~ x1 + x2", degree: 12 }).statistics.logLik,
    against: {
      name: "R mable::mable.ph",
      language: "r",
      packages: ["mable"],
      call: "fit <- mable.ph(cbind(left, right) ~ x1 + x2, data = d, M = 12, g = c(0.46636, -0.48497), controls = mable.ctrl(maxit = 20), progress = FALSE)",
      objective: "fit$mloglik",
      quotedSeconds: 33,
    },
    target: { ratio: 200 },
  },
];
