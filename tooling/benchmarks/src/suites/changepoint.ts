import { changeLine, changePlaneCox, hazardJumpTest } from "@estimand/changepoint";
import { simulate, type Columns } from "@estimand/registry";
import type { Benchmark } from "../speed/benchmark";

const PLAIN_CPP = "a plain C++ program of the same search";
const EVERY_COLUMN = { line: "y ~ . - side", cox: "Surv(time, status) ~ . - side" };

const jumpData = (n: number): Columns => simulate(hazardJumpTest, { design: "two-jumps", n }).data;
const testJump = (data: Columns): void => void hazardJumpTest(data, { formula: "Surv(time, status) ~ 1" });
const fitLine = (data: Columns): void => void changeLine(data, { formula: EVERY_COLUMN.line, draws: 0 });
const fitCox = (data: Columns): void => void changePlaneCox(data, { formula: EVERY_COLUMN.cox, draws: 0, splits: 0 });

export const benchmarks: Benchmark[] = [
  {
    id: "hazard-jump-test-million",
    description: "The whole test at n = 1,000,000, against ten runs at 100,000; n log n would give a ratio of 0.83",
    data: () => jumpData(1_000_000),
    run: testJump,
    against: { name: "ten runs at n = 100,000", data: () => jumpData(100_000), run: testJump, scale: 10 },
    target: { ratio: 0.7 },
  },
  {
    id: "hazard-jump-test-peer",
    description:
      "n = 100,000; ours is the exact supremum with its p-value, a shape check and plots, and the peer's a local search",
    data: () => jumpData(100_000),
    run: testJump,
    against: {
      name: "R eventTrack::piecewiseExp_MLE",
      language: "r",
      packages: ["eventTrack"],
      call: "fit <- piecewiseExp_MLE(d$time, d$status, K = 1)",
      quotedSeconds: 0.18,
    },
  },
  {
    id: "change-line-small",
    description: "The default fit without its test, at n = 100 with 5 covariates",
    data: () => simulate(changeLine).data,
    run: fitLine,
    against: { name: PLAIN_CPP, quotedSeconds: 0.06 },
    target: { ratio: 0.5 },
  },
  {
    id: "change-line-wide",
    description: "The same at n = 200 with 25 covariates",
    data: () => simulate(changeLine, { design: "separated-25" }).data,
    run: fitLine,
    against: { name: PLAIN_CPP, quotedSeconds: 0.7 },
    target: { ratio: 0.5 },
  },
  {
    id: "change-line-large",
    description: "The default fit and test at n = 5,000 with 5 covariates, where the sieve is capped at 400 directions",
    data: () => simulate(changeLine, { n: 5000 }).data,
    run: (data) => void changeLine(data, { formula: EVERY_COLUMN.line }),
    against: {
      name: "the same at n = 500",
      data: () => simulate(changeLine, { n: 500 }).data,
      run: (data) => void changeLine(data, { formula: EVERY_COLUMN.line }),
    },
  },
  {
    id: "change-plane-cox-small",
    description: "The default fit without its test and validation, at n = 100 with 5 covariates",
    data: () => simulate(changePlaneCox).data,
    run: fitCox,
    against: { name: PLAIN_CPP, quotedSeconds: 0.31 },
    target: { ratio: 0.5 },
  },
  {
    id: "change-plane-cox-large",
    description:
      "The default fit, test and validation at n = 5,000 with 5 covariates, where the sieve is capped at 400 directions",
    data: () => simulate(changePlaneCox, { n: 5000 }).data,
    run: (data) => void changePlaneCox(data, { formula: EVERY_COLUMN.cox }),
    against: {
      name: "the same at n = 500",
      data: () => simulate(changePlaneCox, { n: 500 }).data,
      run: (data) => void changePlaneCox(data, { formula: EVERY_COLUMN.cox }),
    },
  },
];
