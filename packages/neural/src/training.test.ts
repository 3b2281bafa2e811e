import { matrix } from "@estimand/core-linalg";
import { Random, sample } from "@estimand/probability";
import { expect, it } from "vitest";
import * as nn from "./index";

const noise = new Random(5);
const data = matrix(
  300,
  2,
  sample(600, () => noise.between(-2, 2)),
);
const truth = sample(300, (i) => Math.abs(data.data[2 * i]) * data.data[2 * i + 1]);
const response = truth.map((value) => value + 0.1 * noise.normal());

function build(hidden = [24, 24]) {
  const graph = new nn.Graph(32);
  const [x, target] = [graph.input(2), graph.input(1)];
  const y = nn.perceptron(x, 1, { hidden });
  const load = (rows) => (x.load(data.data, rows), target.load(response, rows));
  return { graph, x, y, load, loss: () => nn.squaredError(y, target) };
}

function fit(seed, settings = {}, hidden = undefined) {
  const { graph, x, y, load, loss } = build(hidden);
  const random = new Random(seed);
  return graph.use(random, () => {
    const history = nn.train(graph, {
      ...nn.holdOut(300, 0.2, random),
      load,
      loss,
      epochs: 200,
      optimiser: { rate: 0.01 },
      patience: 15,
      ...settings,
    });
    return { history, weights: graph.saveWeights(), fitted: nn.evaluate(x, y, data).data };
  });
}

it("learns a surface, stops early, and keeps the best weights", () => {
  const { history, fitted, weights } = fit(1);
  expect(Math.sqrt(fitted.reduce((sum, value, i) => sum + (value - truth[i]) ** 2, 0) / 300)).toBeLessThan(0.1);
  expect(history.stoppedEarly).toBe(true);
  expect(history.loss.length).toBe(history.bestEpoch + 15);
  expect(history.validationLoss[history.bestEpoch]).toBe(Math.min(...history.validationLoss));
  expect(fit(1, { onEpoch: (epoch) => epoch === history.bestEpoch }).weights).toEqual(weights);
});

it("gives the same bits for a seed, whatever used the memory before, and after saving", () => {
  const first = fit(2, { epochs: 5 });
  expect(fit(3, { epochs: 5 }, [50]).fitted).not.toEqual(first.fitted);
  expect(fit(2, { epochs: 5 })).toEqual(first);
  const { graph, x, y } = build();
  graph.use(new Random(9), () => {
    graph.loadWeights(JSON.parse(JSON.stringify(first.weights)));
    expect(nn.evaluate(x, y, data).data).toEqual(first.fitted);
    expect(() => graph.loadWeights([1])).toThrow(/1 weights/);
  });
});

it("names a diverging loss, and releases the graph", () => {
  const { graph, x, load, loss } = build();
  const training = { rows: nn.allRows(300), load, loss, epochs: 20, optimiser: { method: "sgd", rate: 100 } };
  expect(() => graph.use(new Random(1), () => nn.train(graph, training))).toThrow(
    expect.objectContaining({ name: "FitError", code: "diverged" }),
  );
  expect(x.values.length).toBe(0);
  expect(() => graph.forward(1)).toThrow(/not open/);
});

it("runs 200 fits, some failing, in one memory that does not grow", () => {
  const buffers = new Set();
  for (let seed = 0; seed < 200; seed++) {
    const { graph } = build();
    const work = () => {
      buffers.add(graph.weights.buffer);
      if (seed % 2) throw new Error("failed");
    };
    if (seed % 2) expect(() => graph.use(new Random(seed), work)).toThrow("failed");
    else graph.use(new Random(seed), work);
  }
  expect(buffers.size).toBe(1);
});

it("refuses a network that would not fit in memory", () => {
  expect(() => fit(1, {}, [20000, 20000])).toThrow(expect.objectContaining({ code: "network-too-large" }));
});

it.each([
  [
    { rate: 0.1, weightDecay: 0.2 },
    (g, state, t) => {
      state.m = 0.9 * state.m + 0.1 * g;
      state.v = 0.999 * state.v + 0.001 * g * g;
      return state.m / (1 - 0.9 ** t) / (Math.sqrt(state.v / (1 - 0.999 ** t)) + 1e-8);
    },
  ],
  [
    { method: "sgd", rate: 0.1, weightDecay: 0.2, momentum: 0.9, nesterov: true },
    (g, state) => g + 0.9 * (state.m = 0.9 * state.m + g),
  ],
  [{ method: "sgd", rate: 0.1, weightDecay: 0.2, momentum: 0.5 }, (g, state) => (state.m = 0.5 * state.m + g)],
])("steps as the textbook does with %j", (settings, direction) => {
  const graph = new nn.Graph(1);
  graph.parameter(1, 3, { initial: 1, rateScale: 2 });
  graph.parameter(1, 2, { initial: 1, rateScale: 0 });
  graph.use(new Random(1), () => {
    const step = nn.optimiser(graph, settings);
    const state = { m: 0, v: 0, weight: 1 };
    for (let t = 1; t <= 6; t++) {
      graph.gradient.fill(4 * Math.cos(t));
      step(0.25, 0.5);
      state.weight -= 0.1 * direction(Math.cos(t) + 0.2 * state.weight, state, t);
    }
    expect(graph.weights[2]).toBeCloseTo(state.weight, 4);
    expect(graph.weights[3]).toBe(1);
  });
});

it("clips a gradient to its norm, and follows schedules", () => {
  const graph = new nn.Graph(1);
  graph.parameter(1, 3);
  graph.use(new Random(1), () => {
    graph.gradient.set([0, 30, 40]);
    nn.optimiser(graph, { method: "sgd", rate: 1, clipNorm: 5 })();
    expect([...graph.weights]).toEqual([0, -3, -4]);
  });
  expect([0, 0.5, 1].map(nn.cosineSchedule(0.5))).toEqual([1, 0.75, 0.5]);
  expect([0.1, 0.3, 0.9].map(nn.stepSchedule([0.3, 0.6], 0.5))).toEqual([1, 0.5, 0.25]);
});

it("sums the gradient over batches on request", () => {
  const { graph, load, loss } = build();
  graph.use(new Random(1), () => {
    const [whole, parts] = [30, 10].map((size) => {
      nn.inBatches(nn.allRows(30), size).forEach((rows, k) => {
        load(rows);
        graph.forward(rows.length, { accumulate: k > 0 });
        loss();
        graph.backward();
      });
      return graph.gradient.slice();
    });
    whole.forEach((value, i) => expect(parts[i]).toBeCloseTo(value, 4));
  });
});

it("takes soft labels and row weights in the cross-entropy, at any size of logit", () => {
  const graph = new nn.Graph(2);
  const [logits, labels] = [graph.input(2, { tracked: true }), graph.input(2)];
  graph.use(new Random(1), () => {
    logits.values.set([0, Math.log(3), 1000, 0]);
    labels.values.set([0.5, 0.5, 0, 1]);
    graph.forward(2);
    expect(nn.softmaxCrossEntropy(logits, labels, [2, 1])).toBeCloseTo(Math.log(16 / 3) + 1000, 6);
    [-0.5, 0.5, 1, -1].forEach((value, i) => expect(logits.gradient[i]).toBeCloseTo(value, 6));
  });
});
