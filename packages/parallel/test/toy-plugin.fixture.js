// A third party's plugin, in plain JavaScript against the built packages: the bootstrap of a mean, with faults on request.
import process from "node:process";
import { isMainThread } from "node:worker_threads";
import {
  defineEstimator,
  definePlugin,
  defineTask,
  FitError,
  replicates,
  replicatesOption,
  waldCoefficient,
} from "@estimand/registry";
import * as z from "zod";

const average = (values) => values.reduce((total, value) => total + value, 0) / values.length;

const bootstrap = defineTask("bootstrap", ({ x, fault }) => (index, random) => {
  if (fault === "fail" && index % 10 === 3) throw new FitError("unlucky", "This replicate was unlucky.");
  if (fault === "crash" && !isMainThread && index >= 50) process.exit(7);
  if (fault === "bug" && index === 50) throw new TypeError("a bug");
  while (fault === "hang" && !isMainThread);
  while (fault === "hang-if-told" && process.env.TOY_HANG && index === 5);
  return average(x.map(() => x[random.integer(x.length)]));
});

export const toyMean = defineEstimator({
  id: "toy-mean",
  title: "Toy mean",
  summary: "The mean of the first column.",
  citation: "Efron (1979).",
  options: {
    bootstrap: replicatesOption(200, "Samples"),
    fault: z.enum(["fail", "crash", "bug", "hang", "hang-if-told"]).optional().describe("What goes wrong"),
  },
  tasks: [bootstrap],
  example: {
    description: "Four numbers",
    data: { name: "toy.csv", credit: "Made up", load: async () => ({ x: [1, 2, 4, 9] }) },
    options: {},
  },
  simulator: {
    designs: {
      normal: {
        description: "Standard normal.",
        n: 50,
        options: {},
        generate: (n, random) => ({
          data: { x: Array.from({ length: n }, () => random.normal()) },
          truth: { coefficients: { mean: 0 } },
        }),
      },
    },
    studies: [],
  },
  *fit(table, { bootstrap: count, fault }) {
    const x = table.columns[0].values;
    const { values } = yield* replicates(bootstrap, { x, fault }, count);
    const stdError = Math.sqrt(average(values.map((value) => (value - average(x)) ** 2)));
    return {
      n: x.length,
      dropped: 0,
      coefficients: [waldCoefficient("mean", average(x), stdError, 0.95)],
      display: { methods: "" },
      model: {},
    };
  },
});

export const plugin = definePlugin("toy", [toyMean]);
