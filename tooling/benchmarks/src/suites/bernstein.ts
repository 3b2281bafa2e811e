import { crossRatio, mableDensity, msbpDensity, msbpTest } from "@estimand/bernstein";
import type { Columns } from "@estimand/registry";
import { dataFile } from "../places";
import type { Benchmark } from "../speed/benchmark";

const PERCENTILES = Array.from({ length: 99 }, (_, k) => (k + 1) / 100);

function overMean(column: ArrayLike<unknown>): Float64Array {
  const values = Float64Array.from(column as ArrayLike<number>);
  const total = values.reduce((sum, value) => sum + value);
  return values.map((value) => (value * values.length) / total);
}

export const benchmarks: Benchmark[] = [
  {
    id: "mable-density-geyser",
    description: "The degree search on Old Faithful, without bands",
    data: () => dataFile("packages/bernstein/src/data/old-faithful.csv"),
    run: (data) => mableDensity(data, { formula: "~ eruptions", support: [0, 7], bootstrap: 0 }).statistics.logLik,
    against: {
      name: "R mable::mable",
      language: "r",
      packages: ["mable"],
      call: "fit <- mable(d$eruptions, M = c(2, 300), interval = c(0, 7), progress = FALSE)",
      objective: "fit$mloglik - nrow(d) * log(7)",
      quotedSeconds: 5.2,
    },
    target: { ratio: 30 },
  },
  {
    id: "msbp-density-galaxy",
    description: "10,000 iterations on the galaxy velocities, with bands; the peer runs a fifth of them",
    data: () => dataFile("../shared/data/galaxy.csv"),
    run(data: Columns): void {
      const priors = { aPrior: [50, 5], bPrior: [10, 1] };
      msbpDensity(data, {
        formula: "~ I(speed / 1000)",
        bandwidth: 1.00184,
        maxScale: 5,
        root: false,
        ...priors,
        draws: 5000,
        burnIn: 5000,
      });
    },
    against: {
      name: "R msBP::msBP.Gibbs",
      language: "r",
      packages: ["msBP"],
      call: `fit <- msBP.Gibbs(d$speed / 1000, a = 10, b = 10, g0 = "empirical", maxScale = 5,
        mcmc = list(nrep = 2000, nb = 1000, ndisplay = 2000), grid = list(n.points = 150, low = 5, upp = 38),
        hyper = list(hyperprior = list(a = TRUE, b = TRUE, g0 = FALSE),
          hyperpar = list(beta = 50, gamma = 5, delta = 10, lambda = 1, gridB = seq(0, 20, length = 30))))`,
      scale: 5,
      quotedSeconds: 38.6,
    },
    target: { ratio: 80 },
  },
  {
    id: "msbp-test-liver",
    description: "8,000 iterations on 580 bilirubin ratios; the peer runs 200",
    data: () => dataFile("../shared/data/indian-liver.csv"),
    run(data: Columns): void {
      msbpTest(data, {
        formula: "I(direct_bilirubin / total_bilirubin) ~ liver_patient",
        subset: "direct_bilirubin <= total_bilirubin",
        ...{ guess: "uniform", a: 10, b: 1, priorNull: 0.5, draws: 4000, burnIn: 4000 },
      });
    },
    against: {
      name: "R msBP::msBP.test",
      language: "r",
      packages: ["msBP"],
      setup: "d <- subset(d, direct_bilirubin <= total_bilirubin)",
      call: `fit <- msBP.test(d$direct_bilirubin / d$total_bilirubin, a = 10, b = 1, group = d$liver_patient, priorH0 = 0.5,
        mcmc = list(nrep = 200, nb = 100, ndisplay = 200), maxScale = 5, plot.it = FALSE)`,
      scale: 40,
      quotedSeconds: 86,
    },
  },
  {
    id: "cross-ratio-food",
    description: "The 99 × 99 symmetric surface of 6,984 households' income and food spending, without intervals",
    data(): Columns {
      const { income, food } = dataFile("../shared/data/food-expenditure.csv");
      return { income: overMean(income), food: overMean(food) };
    },
    run(data: Columns): void {
      crossRatio(data, {
        formula: "~ income + food",
        degree: 25,
        bandwidth: 0.1,
        probabilities: PERCENTILES,
        bootstrap: 0,
      });
    },
    against: { name: "The same matrix products in vectorised R", quotedSeconds: 0.26 },
    target: { ratio: 5 },
  },
];
