import { execFileSync } from "node:child_process";
import { simulate, type Columns } from "@estimand/registry";
import { connectivityMap, extendedWhittle } from "@estimand/time-series";
import { CLI, dataFile } from "../places";
import type { Benchmark, Timed } from "../speed/benchmark";

const arma = (n: number) => (): Columns => simulate(extendedWhittle, { design: "arma", n }).data;
const fitArma: Timed = (data) => void extendedWhittle(data, { formula: "~ y", ar: 1, ma: 1, horizon: 0 });
const mapOf: Timed = (data) => void connectivityMap(data, { formula: "~ ." });
const atlas = (): Columns => simulate(connectivityMap, { design: "atlas" }).data;

const SUNSPOT_DESIGN = `y <- 2 * (sqrt(1 + d$sunspots[d$year <= 1979]) - 1); past <- embed(y, 9)
x <- cbind(1, past[, c(2, 3, 4, 9)]); low <- past[, 9] <= 11.93; design <- cbind(x * low, x * !low)`;

/** A single fit is over before the compiler has warmed up, so a batch is timed too. */
function sunspots(method: string, fits: number): Benchmark {
  return {
    id: `extended-whittle-sunspots-${method.toLowerCase()}${fits > 1 ? "-batch" : ""}`,
    description: `${fits > 1 ? `${fits} fits` : "One fit"} of Wang's threshold model of the sunspots, with standard errors and no forecast`,
    data: () => dataFile("packages/time-series/src/data/sunspots-annual.csv"),
    run(data) {
      for (let k = 0; k < fits; k++) extendedWhittle(data, { ...extendedWhittle.example.options, horizon: 0 });
    },
    against: {
      name: `R arima, ${method}`,
      language: "r",
      packages: ["stats"],
      setup: SUNSPOT_DESIGN,
      scale: fits,
      call: `fit <- arima(past[, 1], order = c(0, 0, 1), xreg = design, include.mean = FALSE, method = "${method}")`,
    },
    target: { ratio: 10 },
  };
}

const mapCommand =
  (threads: number): Timed =>
  () =>
    execFileSync(
      "sh",
      [
        "-c",
        `"$0" "$1" simulate connectivity-map --design atlas | "$0" "$1" connectivity-map - -f "~ ." --threads ${threads}`,
        process.execPath,
        CLI,
      ],
      { stdio: "ignore" },
    );

export const benchmarks: Benchmark[] = [
  sunspots("CSS-ML", 1),
  sunspots("CSS-ML", 200),
  sunspots("CSS", 200),
  {
    id: "extended-whittle-million",
    description: "ARMA(1, 1) at the prime length 999,983",
    data: arma(999_983),
    run: fitArma,
    against: {
      name: "R arima, CSS",
      language: "r",
      packages: ["stats"],
      call: 'fit <- arima(d$y, order = c(1, 0, 1), method = "CSS")',
    },
  },
  {
    id: "extended-whittle-scaling",
    description: "The same, against 65,536 values scaled by T log T",
    data: arma(999_983),
    run: fitArma,
    against: {
      name: "T log T",
      data: arma(65_536),
      run: fitArma,
      scale: (999_983 * Math.log(999_983)) / (65_536 * Math.log(65_536)),
    },
    target: { ratio: 1 },
  },
  {
    id: "connectivity-map-atlas",
    description: "Linear and quadratic tests of 246 series of length 150",
    data: atlas,
    run: mapOf,
    against: {
      name: "each pair as a map of its own",
      data: () => Object.fromEntries(Object.entries(atlas()).slice(0, 2)),
      run: mapOf,
      scale: (246 * 245) / 2,
    },
  },
  {
    id: "connectivity-map-two-threads",
    description: "That map from the command on two threads, with start-up and simulation",
    data: () => ({}),
    clock: "wall",
    run: mapCommand(2),
    against: { name: "one thread", run: mapCommand(1) },
  },
];
