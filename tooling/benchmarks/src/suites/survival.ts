import { simulate, type Columns } from "@estimand/registry";
import { aft, cox, intervalCox, mablePh, modelAssistedCox, turnbull } from "@estimand/survival";
import { dataFile } from "../places";
import type { Benchmark, Timed } from "../speed/benchmark";

const INTERVALS = "Surv(left, right, type = 'interval2')";
const tenCovariates = (n: number): Columns => simulate(cox, { design: "ten-covariates", n }).data;

/** Ten times the rows against ten times the work on a tenth of them: 1 is linear, and quadratic would be 0.1. */
function growth(id: string, description: string, rows: (n: number) => Columns, run: Timed): Benchmark {
  return {
    id,
    description: `${description}, at n = 1,000,000`,
    data: () => rows(1_000_000),
    run,
    against: { name: "ten times our own time at n = 100,000", data: () => rows(100_000), run, scale: 10 },
    target: { ratio: 0.5 },
  };
}

/** icenReg reads an exact time as a probability mass. */
function againstIcSp(
  id: string,
  description: string,
  data: () => Columns,
  terms: string,
  quotedSeconds: number,
): Benchmark {
  return {
    id,
    description: `${description}, n = 10,000: our fit with standard errors against the peer's without`,
    data,
    run: (rows) => intervalCox(rows, { formula: `${INTERVALS} ~ ${terms}`, exactTimes: "mass" }).statistics.logLik,
    against: {
      name: "R icenReg::ic_sp",
      language: "r",
      packages: ["icenReg"],
      call: `fit <- ic_sp(cbind(left, right) ~ ${terms}, data = d)`,
      objective: "fit$llk",
      quotedSeconds,
    },
    target: { ratio: 2 },
  };
}

export const benchmarks: Benchmark[] = [
  {
    id: "cox-million",
    description: "The whole library call at n = 1,000,000 and p = 10, against R's bare kernel",
    data: () => tenCovariates(1_000_000),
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
  growth(
    "cox-robust-growth",
    "Robust errors for ten covariates",
    tenCovariates,
    (data) => void cox(data, { formula: "Surv(time, status) ~ .", variance: "robust" }),
  ),
  growth(
    "cox-band-growth",
    "A simultaneous band from 1,000 draws, with ten covariates",
    tenCovariates,
    (data) => void cox(data, { formula: "Surv(time, status) ~ .", band: "equal-precision" }),
  ),
  growth(
    "model-assisted-cox-growth",
    "Robust errors and a band from 1,000 draws, with 40% of statuses missing",
    (n) => simulate(modelAssistedCox, { design: "uneven-missing", n }).data,
    (data) =>
      void modelAssistedCox(data, { formula: "Surv(time, status) ~ z", variance: "robust", band: "equal-precision" }),
  ),
  {
    id: "aft-weibull",
    description: "Weibull regression at n = 100,000 and p = 10",
    data: () => tenCovariates(100_000),
    run: (data) => aft(data, { formula: "Surv(time, status) ~ ." }).statistics.logLik,
    against: {
      name: "R survival::survreg",
      language: "r",
      packages: ["survival"],
      call: "fit <- survreg(Surv(time, status) ~ ., data = d)",
      objective: "fit$loglik[2]",
      quotedSeconds: 0.86,
    },
    target: { ratio: 3 },
  },
  ...["partly-exact", "intervals-only"].map((design): Benchmark => ({
    id: `turnbull-${design}`,
    description: `The curve without limits at n = 10,000, in the design ${design}`,
    data: () => simulate(turnbull, { design, n: 10_000 }).data,
    run: (data) => turnbull(data, { formula: `${INTERVALS} ~ 1`, bootstrap: 0 }).statistics.logLik,
    against: {
      name: "R icenReg::ic_np",
      language: "r",
      packages: ["icenReg"],
      setup: "y <- cbind(d$left, d$right)",
      call: "fit <- ic_np(y)",
      objective: "fit$llk",
      ...(design === "partly-exact" && { quotedSeconds: 0.017 }),
    },
    target: { ratio: 1 },
  })),
  againstIcSp(
    "interval-cox-intervals",
    "Intervals only and three covariates",
    () => simulate(intervalCox, { design: "full-cohort", n: 10_000 }).data,
    "x + z + stratum",
    0.31,
  ),
  againstIcSp(
    "interval-cox-partly-exact",
    "30% exact times and two covariates",
    () => simulate(mablePh, { design: "weibull", n: 10_000 }).data,
    "x1 + x2",
    8.1,
  ),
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
