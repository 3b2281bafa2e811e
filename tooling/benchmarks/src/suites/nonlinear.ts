import { take } from "@estimand/core-linalg";
import { nls, nonlinearSystem, piecewiseSingleIndex } from "@estimand/nonlinear";
import { Random, sample } from "@estimand/probability";
import { simulate, type Columns } from "@estimand/registry";
import { dataFile } from "../places";
import type { Benchmark } from "../speed/benchmark";

const study = (name: string): Record<string, number[]> =>
  dataFile(`packages/nonlinear/src/data/${name}.csv`) as Record<string, number[]>;

function resampled(columns: Record<string, number[]>, n: number): Columns {
  const random = new Random(1);
  const rows = sample(n, () => random.integer(Object.values(columns)[0].length));
  return Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, take(values, rows)]));
}

function electricity(): Columns {
  const raw = study("gallant-electricity");
  const logRatio = (a: string, b: string): number[] => raw[a].map((value, i) => Math.log(value / raw[b][i]));
  const [x1, x2, x3] = ["peak", "inter", "base"].map((period) => logRatio(`price_${period}`, "expenditure"));
  return resampled(
    { y1: logRatio("share_peak", "share_base"), y2: logRatio("share_inter", "share_base"), x1, x2, x3 },
    1000,
  );
}

function consumption(): Columns {
  const { consrat, vwr } = study("hall-consumption");
  return resampled(
    { growth: consrat.slice(1), gross: vwr.slice(1), z1: consrat.slice(0, -1), z2: vwr.slice(0, -1) },
    100_000,
  );
}

const inR = (start: Record<string, number>): string =>
  `c(${Object.entries(start)
    .map(([name, value]) => `${name} = ${value}`)
    .join()})`;

const TREATMENT = "y ~ t1 * x1 + t2 * x2 + t4 * exp(t3 * x3)";
const TREATMENT_START = { t1: -0.04866, t2: 1.03884, t3: -0.73792, t4: -0.51362 };
const TRANSLOG = [
  "y1 ~ log((t1 + t2 * x1 + t3 * x2 + t4 * x3) / (-1 + t4 * x1 + t7 * x2 + t8 * x3))",
  "y2 ~ log((t5 + t3 * x1 + t6 * x2 + t7 * x3) / (-1 + t4 * x1 + t7 * x2 + t8 * x3))",
];
const TRANSLOG_START = { t1: -2.9, t2: -1.3, t3: 0.82, t4: 0.36, t5: -1.5, t6: -1, t7: -0.03, t8: -0.47 };
const EULER = {
  formula: "0 ~ beta * growth^alpha * gross - 1",
  method: "gmm" as const,
  instruments: "~ z1 + z2",
  start: { alpha: -0.4, beta: 0.9 },
};
const GMM_PEER = {
  name: "R gmm::gmm",
  language: "r" as const,
  packages: ["gmm"],
  setup: "x <- as.matrix(d); z <- cbind(1, x[, 3:4]); moments <- function(p, x) (p[2] * x[, 1]^p[1] * x[, 2] - 1) * z",
};

export const benchmarks: Benchmark[] = [
  {
    id: "nls-million",
    description: "Gallant's first example at n = 1,000,000, from his start",
    data: () => simulate(nls, { n: 1_000_000 }).data,
    run: (data) => -nls(data, { formula: TREATMENT, start: TREATMENT_START }).statistics.rss,
    against: {
      name: "R minpack.lm::nlsLM",
      language: "r",
      packages: ["minpack.lm"],
      call: `fit <- nlsLM(${TREATMENT}, d, start = ${inR(TREATMENT_START)})`,
      objective: "-deviance(fit)",
      quotedSeconds: 1,
    },
    target: { ratio: 3 },
  },
  // In the systems the peers weight by their own first steps, so the objectives are not the same function.
  {
    id: "nonlinear-system-sur",
    description: "SUR of the translog demand system on 1,000 resampled households",
    data: electricity,
    run: (data) => void nonlinearSystem(data, { formula: TRANSLOG.join("; "), start: TRANSLOG_START }),
    against: {
      name: "R systemfit::nlsystemfit",
      language: "r",
      packages: ["systemfit"],
      call: `fit <- suppressWarnings(nlsystemfit("SUR", list(${TRANSLOG.join()}), ${inR(TRANSLOG_START)}, data = d))`,
      quotedSeconds: 2,
    },
    target: { ratio: 50 },
  },
  {
    id: "nonlinear-system-gmm-hac",
    description:
      "Two-step GMM of the Euler equation on 100,000 resampled months, with the peer's default: quadratic spectral weights at Andrews' bandwidth (it prewhitens too)",
    data: consumption,
    run: (data) => void nonlinearSystem(data, { ...EULER, variance: "hac", kernel: "quadratic-spectral" }),
    against: { ...GMM_PEER, call: `fit <- gmm(moments, x, ${inR(EULER.start)})`, quotedSeconds: 3.8 },
    target: { ratio: 20 },
  },
  {
    id: "nonlinear-system-gmm-hc",
    description: "The same GMM with heteroscedastic weights and no lags",
    data: consumption,
    run: (data) => void nonlinearSystem(data, EULER),
    against: { ...GMM_PEER, call: `fit <- gmm(moments, x, ${inR(EULER.start)}, vcov = "iid")` },
    target: { ratio: 20 },
  },
  {
    id: "piecewise-single-index-ridge",
    description: "Wang's example 1.3.2 at n = 200 with our defaults, against the Bayesian treed model that he compares",
    data: () => simulate(piecewiseSingleIndex, { design: "ridge", n: 200 }).data,
    run: (data) => void piecewiseSingleIndex(data, { formula: "y ~ ." }),
    against: { name: "R tgp::btgp", quotedSeconds: 108 },
  },
];
