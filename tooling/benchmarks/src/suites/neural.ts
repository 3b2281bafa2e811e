import { fromColumns } from "@estimand/core-linalg";
import { allRows, Graph, perceptron, squaredError, train } from "@estimand/neural";
import { Random, sample } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { deepIntervalCox } from "@estimand/survival";
import type { Benchmark } from "../speed/benchmark";

const BATCHES = 16;

/**
 * Adam on a ReLU network with two hidden layers. The peer is spared the shuffling and gathering of batches. Its time
 * depends on its BLAS: on the reference one, which Debian installs by default, the ratios flatter us.
 */
function trainingSteps(inputs: number, width: number, batch: number, epochs: number, ratio: number): Benchmark {
  const n = BATCHES * batch;
  return {
    id: `neural-steps-${width}`,
    description: `${BATCHES * epochs} Adam steps of a ${inputs}-${width}-${width}-1 network at batch ${batch}`,
    data() {
      const random = new Random(1);
      const names = [...Array.from({ length: inputs }, (_, j) => `x${j}`), "y"];
      return Object.fromEntries(names.map((name) => [name, sample(n, () => random.normal())]));
    },
    run(data) {
      const { y: response, ...columns } = data as Record<string, Float64Array>;
      const design = fromColumns(Object.values(columns));
      const graph = new Graph(batch);
      const [x, target] = [graph.input(inputs), graph.input(1)];
      const y = perceptron(x, 1, { hidden: [width, width] });
      const load = (rows: Int32Array): void => {
        x.load(design.data, rows);
        target.load(response, rows);
      };
      const training = {
        rows: allRows(n),
        load,
        loss: () => squaredError(y, target),
        epochs,
        optimiser: { rate: 1e-3 },
      };
      graph.use(new Random(1), () => train(graph, training));
    },
    against: {
      name: "PyTorch",
      language: "python",
      packages: ["torch"],
      setup: `torch.set_num_threads(1)
from torch.nn import Linear, ReLU, Sequential
xs = torch.tensor(numpy.stack([d[f"x{j}"] for j in range(${inputs})], 1)).float().split(${batch})
ys = torch.tensor(d["y"]).float()[:, None].split(${batch})`,
      call: `fit = Sequential(Linear(${inputs}, ${width}), ReLU(), Linear(${width}, ${width}), ReLU(), Linear(${width}, 1))
adam = torch.optim.Adam(fit.parameters(), 1e-3)
for x, y in list(zip(xs, ys)) * ${epochs}:
    adam.zero_grad()
    torch.nn.functional.mse_loss(fit(x), y).backward()
    adam.step()`,
    },
    target: { ratio },
  };
}

export const benchmarks: Benchmark[] = [
  trainingSteps(10, 50, 64, 125, 4),
  trainingSteps(64, 256, 256, 10, 0.8),
  {
    id: "deep-interval-cox-case-3",
    description: "Case 3 at n = 1,000 with default settings, standard errors and plots",
    data: () => simulate(deepIntervalCox, { design: "case-3", n: 1000 }).data,
    run: (data) => void deepIntervalCox(data, deepIntervalCox.simulator.designs["case-3"].options),
    // The quicker of two fits, 8.7 s, and 1 s for the standard error.
    against: { name: "The authors' PyTorch scripts", quotedSeconds: 9.7 },
    target: { ratio: 10 },
  },
];
