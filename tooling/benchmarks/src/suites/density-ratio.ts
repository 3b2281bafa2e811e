import { densityRatio, mableDensityRatio } from "@estimand/density-ratio";
import { Random, sample } from "@estimand/probability";
import { simulate, type Columns } from "@estimand/registry";
import { dataFile } from "../places";
import type { Benchmark } from "../speed/benchmark";

function gammaSamples(): Columns {
  const random = new Random(1);
  const group = sample(10_000, (i) => Math.floor(i / 2000));
  return { group, x: group.map((k) => random.gamma(2 + 0.4 * k) / (1 + 0.1 * k)) };
}

const fuse = (data: Columns): number => densityRatio(data, { formula: "group ~ x + log(x)" }).statistics.logLik;
const drmdel = { language: "r" as const, packages: ["drmdel"], objective: "-fit$negldl - nrow(d) * log(nrow(d))" };

export const benchmarks: Benchmark[] = [
  {
    id: "mable-density-ratio-chd",
    description: "The degree search on the heart disease data, without the bootstrap",
    data: () => dataFile("packages/density-ratio/src/data/chd.csv"),
    run: (data) => mableDensityRatio(data, { formula: "chd ~ age", support: [20, 70], bootstrap: 0 }).statistics.logLik,
    against: {
      name: "R mable::mable.dr",
      language: "r",
      packages: ["mable"],
      call: `fit <- mable.dr(d$age[d$chd == 0], d$age[d$chd == 1], M = c(1, 20), regr = function(x) cbind(1, x),
        interval = c(20, 70), progress = FALSE)`,
      objective: "fit$mloglik - nrow(d) * log(50)",
      quotedSeconds: 15.9,
    },
    target: { ratio: 200 },
  },
  {
    id: "mable-density-ratio-normals",
    description: "Two normal samples of 500 at degree 18, without the bootstrap",
    data: () => simulate(mableDensityRatio, { design: "normal", n: 1000 }).data,
    run: (data) =>
      mableDensityRatio(data, { formula: "group ~ x", support: [-4, 5], degree: 18, baseline: "control", bootstrap: 0 })
        .statistics.logLik,
    against: {
      name: "R mable::mable.dr",
      language: "r",
      packages: ["mable"],
      call: `fit <- mable.dr(d$x[d$group == 0], d$x[d$group == 1], M = 18, regr = function(x) cbind(1, x),
        interval = c(-4, 5), baseline = "Control", progress = FALSE)`,
      objective: "fit$mloglik - nrow(d) * log(9)",
      quotedSeconds: 4.3,
    },
  },
  {
    id: "density-ratio-gamma",
    description: "Five gamma samples of 2,000 with the tilt (x, log x); ours adds probabilities, quantiles and plots",
    data: gammaSamples,
    run: fuse,
    against: { ...drmdel, name: "R drmdel::drmdel", call: "fit <- drmdel(d$x, rep(2000, 5), 6)", quotedSeconds: 0.06 },
    target: { ratio: 2 },
  },
];
