import { betaMdn, copnn, deepNoise } from "@estimand/density-regression";
import { Random, sample } from "@estimand/probability";
import type { Columns } from "@estimand/registry";
import { dataFile } from "../places";
import type { Benchmark } from "../speed/benchmark";

const yacht = (): Columns => dataFile("../shared/data/uci-yacht.csv");
const firstRows = (data: Columns, count: number): Columns =>
  Object.fromEntries(Object.entries(data).map(([name, cells]) => [name, Array.from(cells).slice(0, count)]));

/** Groups of about 20 rows, crossed with 200 items. */
function grouped(n: number): Columns {
  const random = new Random(1);
  const [groups, items] = [n / 20, 200].map((levels) => sample(levels, () => random.normal()));
  const [group, item] = [groups, items].map(({ length }) => sample(n, () => random.integer(length)));
  const [x1, x2] = [0, 1].map(() => sample(n, () => random.normal()));
  const y = sample(n, (i) => x1[i] - x2[i] / 2 + groups[group[i]] + items[item[i]] / 2 + random.normal());
  return { x1, x2, group, item, y };
}

const mixed = (random: string) => (data: Columns) =>
  copnn(data, { formula: `y ~ x1 + x2 + ${random}`, hidden: [0] }).statistics.logLik;

function againstLme4(id: string, description: string, random: string, n: number): Benchmark {
  return {
    id,
    description,
    data: () => grouped(n),
    run: mixed(random),
    against: {
      name: "lme4",
      language: "r",
      packages: ["lme4"],
      call: `fit <- lmer(y ~ x1 + x2 + ${random}, d, REML = FALSE)`,
      objective: "as.numeric(logLik(fit))",
    },
  };
}

function networkEpochs(data: Columns): void {
  copnn(data, { formula: "y ~ x1 + x2 + (1 | group)", marginal: "logistic", hidden: [10, 3], folds: 2, epochs: 1 });
}

export const benchmarks: Benchmark[] = [
  {
    id: "beta-mdn-steps",
    description:
      "A whole fit of 20,000 Langevin steps at batch 256 on the yacht data, with the paper's network and prior",
    data: () => firstRows(yacht(), 256),
    run: (data) =>
      void betaMdn(data, {
        formula: "resistance ~ .",
        concentration: 10_000,
        stepSize: 0.003,
        chains: 1,
        burnIn: 19_000,
        draws: 10,
        thin: 100,
      }),
    against: { name: "the steps alone in plain C++", quotedSeconds: 3.75 },
    target: { ratio: 0.8 },
  },
  {
    id: "deep-noise-yacht",
    description: "The default fit to 277 rows of the yacht data",
    data: () => firstRows(yacht(), 277),
    run: (data) => void deepNoise(data, { formula: "resistance ~ ." }),
    against: { name: "Zhang, Liu and Kang (2022), with a GPU", quotedSeconds: 534 },
    target: { ratio: 20 },
  },
  {
    id: "copnn-growth",
    description: "A linear mean with 1,000,000 rows in 50,000 groups; a ratio of 1 is linear growth",
    data: () => grouped(1_000_000),
    run: (data) => void mixed("(1 | group)")(data),
    against: {
      name: "ten times a tenth of the rows",
      data: () => grouped(100_000),
      run: (data) => void mixed("(1 | group)")(data),
      scale: 10,
    },
    target: { ratio: 0.7 },
  },
  {
    id: "copnn-network-growth",
    description:
      "Two epochs of two 10-3 networks under logistic errors, with 1,000,000 rows in 50,000 groups; a ratio of 1 is linear growth",
    data: () => grouped(1_000_000),
    run: networkEpochs,
    against: { name: "ten times a tenth of the rows", data: () => grouped(100_000), run: networkEpochs, scale: 10 },
    target: { ratio: 0.7 },
  },
  againstLme4("copnn-grouped", "Random intercepts for 100,000 rows in 5,000 groups", "(1 | group)", 100_000),
  againstLme4(
    "copnn-crossed",
    "1,000 groups crossed with 200 items, in 20,000 rows",
    "(1 | group) + (1 | item)",
    20_000,
  ),
];
