import { expectClose, pluck, warningCodes } from "@estimand/conformance";
import { fromRows, matrix } from "@estimand/core-linalg";
import {
  effectiveSampleSize,
  gaussLegendre,
  integrate,
  mean,
  normalDensity,
  Random,
  sample,
  variance,
} from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import { deepNoise } from "../index";
import { activateAll, InputSampler, kinksOf, piecesOf } from "./activation";
import { gibbsSampler, layerMeans } from "./gibbs";
import { varianceBound } from "./influence";
import { classChances, fromLayers } from "./network";
import { predictRows } from "./predict";

const QUICK = { hidden: [12, 12], chains: 2, draws: 12, startSteps: 600, startPaths: 8, learningRate: 0.01 };

function drawInputs(activation, m, tau, u, sigma, count = 100_000) {
  const [sampler, random] = [new InputSampler(piecesOf(activation)), new Random(1)];
  sampler.setNoise(tau, sigma);
  return sample(count, () => sampler.draw(m, u, random));
}

const layer = (weights, bias, inputSds, outputSds = []) => ({
  weights: fromRows(weights),
  bias: new Float64Array(bias),
  inputSds: new Float64Array(inputSds),
  outputSds: new Float64Array(outputSds),
});

describe("a unit's input", () => {
  test.each([
    [[0.5, 1, 0.8, 0.3], [0, 0.466329, 0.533671], 1.187026, 0.400996],
    [[-0.2, 0.7, -1.1, 0.5], [0.347718, 0.652264, 0.000018], -0.853132, 0.21461],
  ])("has the worked weights and moments at %j", (given, weights, center, spread) => {
    const v = drawInputs("hard-tanh", ...given);
    const shares = [mean(v.map((x) => x < -1)), mean(v.map((x) => Math.abs(x) <= 1)), mean(v.map((x) => x > 1))];
    expectClose([shares, mean(v), variance(v)], [weights, center, spread], { absolute: 0.006 });
  });

  test.each([
    ["relu", 0.3, 1, -0.2, 0.4],
    ["leaky-relu", -1, 0.5, 1, 0.3],
    ["hard-sigmoid", 2.5, 1, 0.9, 0.1],
    ["hard-tanh", -3, 0.1, 3, 0.1],
    ["hard-tanh", 0, 0.05, 5, 0.05],
  ])("equals quadrature under %s, far tails included", (activation, m, tau, u, sigma) => {
    const v = drawInputs(activation, m, tau, u, sigma, 30_000);
    const nodes = sample(48_001, (k) => k / 3000 - 8);
    const h = activateAll(kinksOf(piecesOf(activation)), nodes);
    const logs = nodes.map((x, k) => -0.5 * (((x - m) / tau) ** 2 + ((u - h[k]) / sigma) ** 2));
    const top = logs.reduce((a, b) => Math.max(a, b));
    expectClose(
      mean(v),
      mean(
        nodes,
        logs.map((value) => Math.exp(value - top)),
      ),
      { absolute: 4 * Math.sqrt(variance(v) / v.length) },
    );
  });
});

// Geweke (2004): redrawing the data and then sweeping leaves the joint distribution, and so the prior, unchanged.
test.each([false, true])("the sweep keeps the joint distribution (classes: %s)", (classifies) => {
  const [random, prior, pieces] = [new Random(5), { shape: 6, scale: 3 }, piecesOf("hard-tanh")];
  const x = fromRows([[-1], [0.3], [1.2]]);
  const priorSd = () => Math.sqrt(prior.scale / random.gamma(prior.shape));
  const noisy = ({ rows, cols, data }, sds) =>
    matrix(
      rows,
      cols,
      data.map((value, at) => value + sds[at % cols] * random.normal()),
    );
  const classesOf = (v) => sample(3, (i) => random.categorical(classChances(v.data, 2 * i, new Float64Array(3))));
  const fromPrior = () => {
    const state = { layers: [], u: [x], v: [] };
    for (const [l, inputs] of [1, 2, 2].entries()) {
      const weight = () => priorSd() * random.normal();
      const own = {
        weights: matrix(inputs, 2, sample(2 * inputs, weight)),
        bias: sample(2, weight),
        inputSds: sample(2, priorSd),
        outputSds: sample(l < 2 ? 2 : 0, priorSd),
      };
      state.layers.push(own);
      state.v.push(noisy(layerMeans(own, state.u[l]), own.inputSds));
      if (l < 2) state.u.push(noisy(matrix(3, 2, activateAll(kinksOf(pieces), state.v[l].data)), own.outputSds));
    }
    return { state, classes: classesOf(state.v[2]) };
  };
  const features = ({ state: { layers, u, v }, classes }) => [
    ...layers.flatMap((own, l) => [
      Math.abs(own.weights.data[1]),
      Math.abs(own.bias[0]),
      own.inputSds[1],
      Math.abs(v[l].data[2]),
      own.weights.data[0] * u[l].data[0] * v[l].data[0],
    ]),
    ...[0, 1].flatMap((l) => [layers[l].outputSds[0], u[l + 1].data[3] * v[l].data[3]]),
    Number(classes[0] === 0) * v[2].data[0],
  ];
  const count = 8000;
  const independent = Array.from({ length: count }, () => features(fromPrior()));
  const joint = fromPrior();
  const { layers, u, v } = joint.state;
  const sweep = gibbsSampler(joint.state, { pieces, prior, classes: classifies ? joint.classes : undefined }, random);
  const successive = Array.from({ length: count }, () => {
    if (!classifies) v[2] = noisy(layerMeans(layers[2], u[2]), layers[2].inputSds);
    joint.classes.set(classesOf(v[2]));
    sweep();
    return features(joint);
  });
  const zs = independent[0].map((_, j) => {
    const [a, b] = [pluck(independent, j), pluck(successive, j)];
    return (mean(a) - mean(b)) / Math.sqrt(variance(a) / count + variance(b) / effectiveSampleSize([b]));
  });
  expect(zs.filter((z) => !(Math.abs(z) < 3.5))).toEqual([]);
});

test("with no hidden layer and pinned variances it is ridge regression", () => {
  // A prior this tight holds every variance at 0.25, and the design is orthogonal.
  const state = {
    layers: [layer([[0]], [0], [0.5])],
    u: [fromRows([[-1], [0], [1]])],
    v: [fromRows([[-1], [1], [3]])],
  };
  const sweep = gibbsSampler(state, { pieces: piecesOf("relu"), prior: { shape: 1e8, scale: 0.25e8 } }, new Random(1));
  const slopes = sample(5000, () => (sweep(), state.layers[0].weights.data[0]));
  expectClose([mean(slopes), variance(slopes)], [4 / 3, 0.25 / 3], { absolute: 0.012 });
});

describe("predictions", () => {
  const oneUnit = (activation) => {
    const shape = { inputs: 1, hidden: [1], outputs: 1, classifies: false, activation };
    const weights = fromLayers([layer([[0]], [0.5], [1], [0.1]), layer([[2]], [0.1], [0.2])]);
    const [{ margins }] = predictRows(
      { shape, draws: Array(40).fill(weights), paths: 2000, center: [0], scale: [1] },
      fromRows([[0]]),
    );
    return { law: margins[0], bound: varianceBound(shape, weights) };
  };

  test("one unit has the worked density, inside the variance bound", () => {
    const { law, bound } = oneUnit("hard-tanh");
    expectClose(
      [-1.9, 0, 2.1].map((y) => Math.exp(law.logDensity(y))),
      [0.132458, 0.170287, 0.527424],
      { relative: 0.03 },
    );
    expect(law.moments().sd ** 2 + (law.moments().mean - 1.1) ** 2).toBeLessThan(bound);
    expectClose(
      integrate((y) => Math.exp(law.logDensity(y)), gaussLegendre(60, -4, law.quantile(0.3))),
      0.3,
      { absolute: 1e-5 },
    );
  });

  test("the identity gives a normal law, which attains the bound", () => {
    const { law, bound } = oneUnit("identity");
    expectClose(bound, 4.08);
    expectClose(Math.exp(law.logDensity(2)), normalDensity(0.9 / Math.sqrt(4.08)) / Math.sqrt(4.08), {
      relative: 0.03,
    });
  });
});

describe("a fit", () => {
  test("ranks the drivers of the mean and the variance, and predicts a row alike in any company", () => {
    const { data } = simulate(deepNoise, { design: "influence", n: 600 });
    const fit = deepNoise(data, { formula: "y ~ .", ...QUICK, startSteps: 1500 });
    const first = (column) => fit.tables.influence.toSorted((a, b) => b[column] - a[column])[0];
    expect([first("onMean").term, first("onVariance").term]).toEqual(["x1", "x2"]);
    expectClose(first("onMean").onMean, Math.sqrt(1 / 3), { relative: 0.2 });
    const rows = [0.1, 0.7].map((x1) => ({ x1, x2: 0, x3: 0, x4: 0 }));
    expectClose(deepNoise.predict(fit, rows)[1].upper, deepNoise.predict(fit, rows.slice(1))[0].upper);
    const [row] = deepNoise.predict(fit, rows);
    expect([row.estimate, row.predictionLower, row.predictionUpper]).toEqual([row.mean, row.lower, row.upper]);
    // With `at`, lower and upper are a band for the density.
    expect(deepNoise.predict(fit, rows, { at: [0] })[0]).not.toHaveProperty("predictionLower");
    expect(Number.isFinite(deepNoise.predict(fit, rows, { at: [40] })[0].logDensity)).toBe(true);
  });

  test("classifies, and warns of classes given as numbers", () => {
    const random = new Random(2);
    const x = sample(200, () => random.between(-3, 3));
    const k = x.map((value) => Math.max(-1, Math.min(1, Math.round((value + 0.3 * random.normal()) / 2))) + 2);
    const fit = deepNoise({ x, k }, { formula: "factor(k) ~ x", ...QUICK });
    expect(pluck(deepNoise.predict(fit, { x: [-2.5, 0, 2.5] }), "class")).toEqual(["1", "2", "3"]);
    const { statistics } = deepNoise.score(fit, { x, k });
    expect(statistics.accuracy).toBeGreaterThan(0.85);
    const squares = deepNoise
      .predict(fit, { x })
      .flatMap((row, i) => [1, 2, 3].map((level) => (row[`probability[${level}]`] - Number(k[i] === level)) ** 2));
    expectClose(statistics.brier, 3 * mean(squares));
    expect(statistics).not.toHaveProperty("summedBrier");
    expect(() => deepNoise.predict(fit, { x }, { at: [1] })).toThrow(/no density/);
    expect(warningCodes(deepNoise({ x, k }, { formula: "k ~ x", ...QUICK, startSteps: 10 }))).toContain(
      "tied-response",
    );
  });

  test("learns the dependence of two responses, under the anchored prior too", () => {
    const random = new Random(3);
    const [x, shared] = [0, 1].map(() => sample(200, () => random.normal()));
    const data = {
      x,
      a: shared.map((value) => value + 0.3 * random.normal()),
      b: shared.map((value, i) => x[i] - value),
    };
    const { statistics } = deepNoise.score(
      deepNoise(data, { formula: "cbind(a, b) ~ x", ...QUICK, noisePrior: "anchored" }),
      data,
    );
    expect(statistics.meanLogLik).toBeGreaterThan(statistics.linearMeanLogLik + 0.6);
  });
});
