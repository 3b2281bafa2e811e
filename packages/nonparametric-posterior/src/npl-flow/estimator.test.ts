import { readFileSync } from "node:fs";
import { columnsOf, expectClose, numericalGradient, pluck, warningCodes } from "@estimand/conformance";
import { dot, fromRows, linspace, sum, toRows } from "@estimand/core-linalg";
import { mean, quantile, Random, standardDeviation, variance } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { nplFlow } from "./estimator";
import { buildFlow, fromLatent, toLatent } from "./flow";

const read = (name) => columnsOf(readFileSync(new URL(`../data/${name}.csv`, import.meta.url), "utf8"));
const faithful = read("old-faithful");
const fixed = { priorStrength: 5, earlyStopping: false, steps: 100, draws: 10 };
const paper = { flow: "coupling", earlyStopping: false, whiten: false, learningRate: 0.001, pseudoRows: 10 };

test.each(["spline", "coupling"])("a %s flow has the right inverse, determinant and gradient", (flow) => {
  const architecture = { flow, columns: 2, layers: 2, hidden: [3], bins: 3, dropout: 0 };
  const { graph, input, output } = buildFlow(architecture, 1);
  // No ReLU is within a difference step of its kink under this seed.
  const random = new Random(3);
  const weights = Array.from({ length: graph.weightCount }, () => 0.15 * random.normal());
  const rows = [
    [0.3, -1.4],
    [-2.2, 0.1],
    [3.5, 2.9],
    [-40, 3],
  ];
  const latent = toRows(toLatent(architecture, weights, fromRows(rows)));
  expectClose(toRows(fromLatent(architecture, weights, fromRows(latent.map((row) => row.slice(0, 2))))), rows, {
    absolute: 1e-4,
  });

  const outputs = (x, at = weights) => toLatent(architecture, at, fromRows([x])).data;
  const [[a, b], [c, d]] = [0, 1].map((j) => numericalGradient((x) => outputs(x)[j], rows[0], 0.003));
  expect(latent[0][2]).toBeCloseTo(Math.log(a * d - b * c), 3);

  const pull = [0.7, -0.4, 1];
  const differences = numericalGradient((at) => dot(pull, outputs(rows[0], at)), weights, 0.002);
  graph.use(random, () => {
    graph.loadWeights(weights);
    input.values.set(rows[0]);
    graph.forward(1);
    output.gradient.set(pull);
    graph.backward();
    expectClose(graph.gradient, differences, { absolute: 2e-3 });
  });
});

test.each(["shared", "per-draw", "plain"])("the %s density integrates to 1, and draws follow it", (mode) => {
  const options = mode === "plain" ? { earlyStopping: false, steps: 100 } : { ...fixed, draws: 3 };
  const fit = nplFlow(faithful, { formula: "~ eruptions + waiting", mode, ...options });
  const [across, up] = [Array.from(linspace(-1, 8, 301)), Array.from(linspace(10, 130, 161))];
  const grid = { eruptions: up.flatMap(() => across), waiting: up.flatMap((value) => across.map(() => value)) };
  const density = pluck(nplFlow.predict(fit, grid), "density");
  expect(sum(density) * 0.03 * 0.75).toBeCloseTo(1, 2);
  const drawn = pluck(nplFlow.predict(fit, undefined, { draws: 5000 }), "waiting");
  expectClose(mean(drawn), mean(grid.waiting, density), { absolute: 0.6 });
});

test("the density of one column integrates to 1", () => {
  const fit = nplFlow(faithful, { formula: "~ eruptions", ...fixed });
  expect(0.01 * sum(pluck(nplFlow.predict(fit, { eruptions: linspace(-3, 10, 1301) }), "density"))).toBeCloseTo(1, 3);
});

test("untrained, the latent mean is the Bayesian bootstrap of the mean", () => {
  const fit = nplFlow(read("engel"), {
    formula: "~ foodexp",
    priorStrength: 0,
    earlyStopping: false,
    steps: 1,
    learningRate: 1e-12,
    draws: 4000,
  });
  expectClose(variance(fit.model.members[0].centers.flat()), 1 / 236, { relative: 0.07 });
});

test("on the sawtooth a prior prevents the plain flow's overfitting", () => {
  const test = simulate(nplFlow, { n: 2000, seed: 99 }).data;
  const median = (options) =>
    quantile(
      [1, 2, 3].map(
        (seed) =>
          nplFlow.score(
            nplFlow(simulate(nplFlow, { seed }).data, { formula: "~ x + y", ...paper, steps: 5000, ...options }),
            test,
          ).statistics.meanLogLik,
      ),
      0.5,
    );
  expect(median({ priorStrength: 10 })).toBeGreaterThan(-2.5);
  expect(median({ mode: "plain" })).toBeLessThan(-10);
});

test("thirteen columns from 89 wines", () => {
  const { cultivar, ...wine } = read("wine-cultivars");
  const [train, test] = [0, 1].map((side) =>
    Object.fromEntries(Object.entries(wine).map(([name, values]) => [name, values.filter((_, i) => i % 2 === side)])),
  );
  const logScale = sum(Object.values(train).map((values) => Math.log(standardDeviation(values))));
  const fit = nplFlow(train, { formula: "~ .", ...paper, steps: 1000, priorStrength: 100, base: "independent" });
  const { meanLogLik, normalLogLik } = nplFlow.score(fit, test).statistics;
  expect(meanLogLik + logScale).toBeGreaterThan(-16.5);
  expectClose(normalLogLik + logScale, -16.22, { absolute: 0.1 });
});

test("validation prefers the flow for the geyser, and not for normal data", () => {
  const { statistics } = nplFlow(faithful, { formula: "~ eruptions + waiting", priorStrength: 10, steps: 200 });
  expect(statistics.heldOutLogLik).toBeGreaterThan(statistics.heldOutNormalLogLik + 0.3);
  const { data, options } = simulate(nplFlow, { design: "null", n: 600 });
  expect(warningCodes(nplFlow(data, { ...options, priorStrength: 10 }))).toEqual(["no-gain"]);
});

test("constant, collinear and discrete columns are named", () => {
  const { eruptions } = faithful;
  const fitWith = (other) => nplFlow({ eruptions, other: eruptions.map(other) }, { formula: "~ .", ...fixed });
  expect(() => fitWith(() => 2)).toThrow(/other is 2 in every row/);
  expect(() => fitWith((value) => 2 * value)).toThrow(/singular/);
  expect(warningCodes(fitWith((_, i) => i % 2))).toEqual(["few-values"]);
});

test("each column's ties are checked, and the gain only where it was measured", () => {
  const data = { ...faithful, eruptions: faithful.eruptions.map(Math.round) };
  expect(nplFlow(data, { formula: "~ eruptions + waiting", ...fixed, steps: 5 }).checks).toEqual([
    { name: "continuous values of eruptions", passed: false },
    { name: "continuous values of waiting", passed: true },
  ]);
  const validated = nplFlow(faithful, { formula: "~ eruptions", ...fixed, earlyStopping: true });
  expect(validated.checks).toContainEqual({ name: "better than a normal law", passed: true });
});
