import { mableDensity } from "@estimand/bernstein";
import { dataFile } from "../places";
import type { Benchmark } from "../speed/benchmark";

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
];
