// Held-out scores of the density regressions, at their defaults, on the standard 90/10 splits of four UCI data sets
// (Hernández-Lobato and Adams 2015). `node tooling/benchmarks/dist/held-out.js [ID...]` fits the estimators named,
// records each split, and prints the table of all that is recorded.
import { plugin } from "@estimand/density-regression";
import { mean, standardDeviation } from "@estimand/probability";
import type { AnyEstimator, Columns } from "@estimand/registry";
import { dataFile } from "./places";
import { readResults, recordResults } from "./results";

interface Split {
  id: string;
  data: string;
  split: number;
  seconds: number;
  warnings: string[];
  statistics: Record<string, number>;
}

const SPLITS = [0, 1, 2, 3, 4];
/** Monte Carlo dropout's means over all 20 splits, as published by Gal and Ghahramani (2016) with their code. */
const DROPOUT: Record<string, { meanLogLik: number; rmse: number }> = {
  yacht: { meanLogLik: -1.25, rmse: 0.67 },
  energy: { meanLogLik: -1.21, rmse: 0.54 },
  concrete: { meanLogLik: -2.93, rmse: 4.82 },
  boston: { meanLogLik: -2.4, rmse: 2.9 },
};

function splitOf(name: string, split: number): Columns[] {
  const splits = dataFile("../shared/data/uci-splits.csv");
  const held = new Set(
    Array.from(splits.test_row).filter((_, k) => splits.dataset[k] === `uci-${name}` && splits.split[k] === split),
  );
  const columns = Object.entries(dataFile(`../shared/data/uci-${name}.csv`));
  return [false, true].map((side) =>
    Object.fromEntries(
      columns.map(([column, cells]) => [column, Array.from(cells).filter((_, row) => held.has(row) === side)]),
    ),
  );
}

function measure(estimator: AnyEstimator, data: string, split: number): Split {
  const [training, test] = splitOf(data, split);
  const before = process.cpuUsage();
  const fit = estimator(training, { formula: `${Object.keys(training).at(-1)} ~ .` });
  const seconds = process.cpuUsage(before).user / 1e6;
  const warnings = fit.warnings.map(({ code }) => code);
  return { id: estimator.id, data, split, seconds, warnings, statistics: estimator.score(fit, test).statistics };
}

function tableRows(data: string, all: Split[]): string[][] {
  const cells = (splits: Split[], names: string[]): string[] => {
    const [logLiks, errors, coverages] = names.map((name) => splits.map(({ statistics }) => statistics[name]));
    const withError = (values: number[]): string =>
      `${mean(values).toFixed(2)} ± ${(standardDeviation(values) / Math.sqrt(values.length)).toFixed(2)}`;
    return [withError(logLiks), withError(errors), mean(coverages).toFixed(3)];
  };
  const fitted = plugin.estimators
    .map(({ id }) => all.filter((split) => split.id === id && split.data === data))
    .filter(({ length }) => length > 0);
  if (fitted.length === 0) return [];
  return [
    ...fitted.map((splits) => [
      `\`${splits[0].id}\``,
      ...cells(splits, ["meanLogLik", "rmse", "coverage"]),
      mean(splits.map(({ seconds }) => seconds)).toFixed(1),
    ]),
    ["linear model", ...cells(fitted[0], ["linearMeanLogLik", "linearRmse", "linearCoverage"]), ""],
    ["MC dropout, published", DROPOUT[data].meanLogLik.toFixed(2), DROPOUT[data].rmse.toFixed(2), "", ""],
  ].map((row, k) => [k === 0 ? data : "", ...row]);
}

for (const id of process.argv.slice(2)) {
  const estimator = plugin.estimators.find((candidate) => candidate.id === id);
  if (!estimator) throw new Error(`${id} is not a density regression.`);
  const splits: Split[] = [];
  for (const data of Object.keys(DROPOUT)) {
    splits.push(...SPLITS.map((split) => measure(estimator as AnyEstimator, data, split)));
    // After each data set, so that a run that is cut short keeps what it has.
    recordResults("held-out", id, splits);
  }
}
const header = ["data", "method", "log-likelihood", "RMSE", "95% coverage", "CPU s"];
const rows = [
  header,
  header.map(() => "---"),
  ...Object.keys(DROPOUT).flatMap((data) => tableRows(data, readResults<Split>("held-out"))),
];
console.log(rows.map((row) => `| ${row.join(" | ")} |`).join("\n"));
