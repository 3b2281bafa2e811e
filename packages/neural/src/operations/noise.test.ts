import { Random, standardDeviation } from "@estimand/probability";
import { expect, test } from "vitest";
import { dense, Graph, noiseSource, noisyUnits } from "../index";

const HARD_TANH = { constant: 0, linear: 0, low: -1, lowGain: 0.5, high: 1, highGain: -0.5 };

function build(rows, period) {
  const graph = new Graph(rows);
  const x = graph.input(1);
  const source = noiseSource(graph, period);
  const mean = dense(x, 7);
  const [before, after] = [0.5, 0.1].map((sd) => graph.parameter(1, 7, { initial: Math.log(sd) }));
  return { graph, x, source, mean, ...noisyUnits(mean, before, after, HARD_TANH, source) };
}

test("each noise has its scale, is mirrored in pairs, and repeats with the period", () => {
  const { graph, mean, v, u } = build(2000, 1000);
  graph.use(new Random(1), () => {
    graph.forward(2000);
    const before = v.values.map((value, at) => value - mean.values[at]);
    expect(standardDeviation(before)).toBeCloseTo(0.5, 1);
    expect(standardDeviation(u.values.map((value, at) => value - Math.max(-1, Math.min(1, v.values[at]))))).toBeCloseTo(
      0.1,
      2,
    );
    expect(before[3] + before[10]).toBeCloseTo(0, 6);
    expect(u.values.slice(7000)).toEqual(u.values.slice(0, 7000));
  });
});

test("the gradient equals finite differences", () => {
  const { graph, x, source, u } = build(5);
  graph.use(new Random(2), () => {
    x.values.set([-1, 0.3, 1, 2, -0.5]);
    const loss = () => {
      source.random = new Random(3);
      graph.forward(5);
      return u.values.reduce((total, value, at) => total + (u.gradient[at] = Math.sin(at)) * value, 0);
    };
    const numerical = Array.from(graph.weights.slice(), (weight, j) => {
      const [up, down] = [1e-3, -1e-3].map((step) => ((graph.weights[j] = weight + step), loss()));
      graph.weights[j] = weight;
      return (up - down) / 2e-3;
    });
    loss();
    graph.backward();
    numerical.forEach((slope, j) => expect(graph.gradient[j]).toBeCloseTo(slope, 2));
  });
});
