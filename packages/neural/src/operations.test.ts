import { normalCdf, Random, sample } from "@estimand/probability";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import * as nn from "./index";

const ROWS = 5;

/** Opens a graph on random inputs and hands it to `check`. */
function opened(cols, build, check, { rows = ROWS, seed = 1 } = {}) {
  const graph = new nn.Graph(rows + 2);
  const x = graph.input(cols, { tracked: true });
  const y = build(x, graph);
  const random = new Random(seed);
  return graph.use(random, () => {
    x.values.set(sample(x.capacity, () => random.normal()));
    graph.forward(rows);
    return check({ graph, x, y, random });
  });
}

const cube = (x) =>
  nn.custom([x], x.cols, {
    forward(y) {
      for (let i = 0; i < y.size; i++) y.values[i] = x.values[i] ** 3 / 3;
    },
    backward(y) {
      for (let i = 0; i < y.size; i++) x.gradient[i] += x.values[i] ** 2 * y.gradient[i];
    },
  });
const row = (graph, cols) => graph.parameter(1, cols, { initial: (random) => random.normal() });
const images = (pixels) => ({ pixels, height: 5, width: 4, channels: 2 });

const cases = {
  ...Object.fromEntries(
    nn.ACTIVATIONS.filter((name) => name !== "log").flatMap((activation) => [
      [activation, [3, (x) => nn.activate(x, activation)]],
      [`dense ${activation}`, [3, (x) => nn.dense(x, 7, { activation })]],
    ]),
  ),
  log: [3, (x) => nn.activate(nn.add(nn.times(x, x), 1), "log")],
  "shared weights": [
    3,
    (x, graph) => {
      const [weights, bias] = [graph.parameter(3, 3, { initial: (random) => random.normal() }), row(graph, 3)];
      return nn.affine(nn.affine(x, weights, bias, "tanh"), weights, bias);
    },
  ],
  autoregressive: [4, (x) => nn.autoregressive(x, 2, { hidden: [6, 5], activation: "tanh" })],
  dropout: [9, (x) => nn.dropout(x, 0.4)],
  "a row repeated": [3, (x, graph) => nn.subtract(row(graph, 3), nn.times(x, row(graph, 3)))],
  "a column repeated": [3, (x) => nn.add(nn.times(nn.rowSums(x), x), nn.rowSums(x))],
  columns: [3, (x, graph) => nn.joinColumns([nn.selectColumns(x, [2, -1, 2, 0]), row(graph, 2), x])],
  custom: [3, cube],
  convolution: [40, (x) => nn.convolve(images(x), 3, { size: 3, padding: 1, stride: 2, activation: "tanh" }).pixels],
  pooling: [40, (x) => nn.maxPool(images(x)).pixels],
};

describe("gradients equal finite differences", () => {
  it.each(Object.entries(cases))("%s", (_, [cols, build]) => {
    opened(cols, build, ({ graph, x, y, random }) => {
      const direction = sample(y.size, () => random.normal());
      const weights = graph.weights.slice();
      const loss = () => {
        // The same stream each time gives the same dropout mask.
        const held = graph.weights.slice();
        graph.initialise(new Random(3));
        graph.weights.set(held);
        graph.forward(ROWS, { dropout: true });
        return direction.reduce((sum, value, i) => sum + value * y.values[i], 0);
      };
      loss();
      y.gradient.set(direction);
      graph.backward();
      for (const [values, gradient] of [
        [x.values, x.gradient.slice(0, x.size)],
        [graph.weights, graph.gradient.slice()],
      ]) {
        gradient.forEach((exact, i) => {
          const [held, step] = [values[i], 2 ** -10];
          const at = (shift) => ((values[i] = held + shift), loss());
          const slope = (at(step) - at(-step)) / (2 * step);
          values[i] = held;
          expect(Math.abs(slope - exact)).toBeLessThan(3e-3 * (1 + Math.abs(exact)));
        });
      }
      expect(graph.weights).toEqual(weights);
    });
  });
});

it("a dense layer and its gradients equal plain sums at every shape", () => {
  const side = fc.oneof(
    { weight: 5, arbitrary: fc.integer({ min: 1, max: 19 }) },
    { weight: 1, arbitrary: fc.constantFrom(70, 261) },
  );
  const property = fc.property(side, side, side, (rows, inputs, units) => {
    const build = (x) => nn.dense(nn.activate(x, "relu"), units, { activation: "relu" });
    opened(
      inputs,
      build,
      ({ graph, x, y, random }) => {
        const direction = sample(y.size, () => random.normal());
        y.gradient.set(direction);
        graph.backward();
        const { weights } = graph;
        const [ofWeights, ofInputs] = [new Float64Array(weights.length), new Float64Array(x.size)];
        let worst = 0;
        for (let i = 0; i < rows; i++) {
          for (let j = 0; j < units; j++) {
            const slope = y.values[i * units + j] > 0 ? direction[i * units + j] : 0;
            let sum = weights[inputs * units + j];
            ofWeights[inputs * units + j] += slope;
            for (let k = 0; k < inputs; k++) {
              if (x.values[i * inputs + k] <= 0) continue;
              sum += x.values[i * inputs + k] * weights[k * units + j];
              ofWeights[k * units + j] += slope * x.values[i * inputs + k];
              ofInputs[i * inputs + k] += slope * weights[k * units + j];
            }
            worst = Math.max(worst, Math.abs(Math.max(0, sum) - y.values[i * units + j]));
          }
        }
        ofWeights.forEach((value, i) => (worst = Math.max(worst, Math.abs(value - graph.gradient[i]))));
        ofInputs.forEach((value, i) => (worst = Math.max(worst, Math.abs(value - x.gradient[i]))));
        expect(worst).toBeLessThan(1e-4);
        expect(y.values.subarray(y.size).every((value) => value === 0)).toBe(true);
      },
      { rows },
    );
  });
  fc.assert(property, {
    seed: 1,
    numRuns: 150,
    examples: [
      [261, 261, 70],
      [70, 261, 261],
    ],
  });
});

it.each([
  ["exp", Math.exp],
  ["tanh", Math.tanh],
  ["sigmoid", (v) => 1 / (1 + Math.exp(-v))],
  ["erf", (v) => 2 * normalCdf(v * Math.SQRT2) - 1],
])("%s is right to float32 precision, and passes NaN on", (name, exact) => {
  opened(
    201,
    (x) => nn.activate(x, name),
    ({ graph, x, y }) => {
      x.values.set([...sample(200, (i) => (i - 100) ** 3 / 12500), NaN]);
      graph.forward(1);
      for (let i = 0; i < 200; i++)
        expect(Math.abs(y.values[i] - exact(x.values[i]))).toBeLessThan(6e-7 * Math.max(1, y.values[i]));
      expect(y.values[200]).toBeNaN();
    },
  );
});

it("convolution and pooling give a hand-worked answer", () => {
  const build = (pixels) =>
    nn.maxPool(nn.convolve({ pixels, height: 3, width: 3, channels: 1 }, 2, { size: 2 })).pixels;
  opened(9, build, ({ graph, x, y }) => {
    x.values.set([1, 2, 3, 4, 9, 6, 7, 8, 5]);
    // The first filter sums its patch; the second is its top right less its bottom left, plus 10.
    graph.loadWeights([1, 0, 1, 1, 1, -1, 1, 0, 0, 10]);
    graph.forward(1);
    expect([...y.read().data]).toEqual([28, 12]);
  });
});

it("an autoregressive output depends on all earlier columns and no other", () => {
  opened(
    4,
    (x) => nn.autoregressive(x, 2, { hidden: [9, 9], activation: "tanh" }),
    ({ graph, x, y }) => {
      for (let output = 0; output < 8; output++) {
        graph.forward(1);
        y.gradient[output] = 1;
        graph.backward();
        expect([0, 1, 2, 3].map((j) => x.gradient[j] !== 0)).toEqual([0, 1, 2, 3].map((j) => j < output >> 1));
      }
    },
  );
});

it("dropout drops at its rate, keeps the mean, and is off by default", () => {
  opened(
    4000,
    (x) => nn.dropout(x, 0.3),
    ({ graph, x, y }) => {
      expect(y.read()).toEqual(x.read());
      x.values.fill(1);
      graph.forward(ROWS, { dropout: true });
      const { data } = y.read();
      expect(data.filter((value) => value === 0).length / data.length).toBeCloseTo(0.3, 1.7);
      expect(Math.max(...data)).toBeCloseTo(1 / 0.7, 6);
    },
  );
});

it("refuses shapes that do not match", () => {
  const graph = new nn.Graph(4);
  expect(() => nn.add(graph.input(2), graph.input(3))).toThrow(/shapes/);
  expect(() => nn.selectColumns(graph.input(2), [2])).toThrow(/only 2 columns/);
  expect(() => nn.convolve(images(graph.input(40)), 1, { size: 5 })).toThrow(/does not fit/);
  expect(() => graph.use(new Random(1), () => graph.forward(5))).toThrow(/1 to 4 rows/);
});
