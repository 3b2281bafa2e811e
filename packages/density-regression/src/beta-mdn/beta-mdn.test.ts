import { expectClose, numericalGradient, pluck, warningCodes } from "@estimand/conformance";
import { fromRows, linspace } from "@estimand/core-linalg";
import {
  betaCdf,
  gaussLegendre,
  integrate,
  logBeta,
  mean,
  normalQuantile,
  Random,
  sample,
  standardDeviation,
  variance,
} from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import { betaMdn, betaMdnPrior } from "../index";
import { betaScore } from "./copula";
import { betaShapes, createHead, outputCount } from "./heads";
import { buildNetwork } from "./network";
import { outputsByRow, predictRows } from "./predict";

const codes = (...ys) => new Float64Array(ys.flatMap((y) => [Math.log(y), Math.log1p(-y), y]));
const logLik = (shape, outputs, targets, slopes = new Float64Array(outputs.length)) =>
  createHead(shape).logLik(new Float64Array(outputs), targets, 0, slopes);
const betaDensity = (y, a, b) => Math.exp((a - 1) * Math.log(y) + (b - 1) * Math.log1p(-y) - logBeta(a, b));
const QUICK = {
  hidden: [8],
  components: 2,
  concentration: 30,
  stepSize: 0.02,
  chains: 2,
  draws: 20,
  burnIn: 800,
  thin: 20,
  batchSize: 64,
};

function line(n, random = new Random(1)) {
  const x = sample(n, () => random.between(-1, 1));
  return { x, y: x.map((value) => 2 * value + 0.3 * random.normal()) };
}

describe("the head", () => {
  test("gives the worked values", () => {
    expectClose(
      [betaShapes(-0.5, 0.1, 100), betaShapes(0.8, -1, 100)],
      [
        [24.75582, 54.85964],
        [14.90364, 4.371737],
      ],
    );
    const shape = { head: "beta", components: 2, responses: 1, concentration: 100 };
    expectClose(logLik(shape, [0.3, -0.2, -0.5, 0.8, 0.1, -1], codes(0.35)), 1.2303707);
  });

  test("a copula component gives the worked value, and the product of its margins without correlation", () => {
    // The outputs for Beta(2, 5) and Beta(4, 3), which both have s = 5.
    const scale = -normalQuantile(Math.exp(-5 / 10));
    const outputs = [0, normalQuantile(1.5 / 6), scale, normalQuantile(3.5 / 6), scale];
    const shape = { head: "beta", components: 1, responses: 2, concentration: 10, lkjShape: 1 };
    expectClose(logLik(shape, [...outputs, 0.5], codes(0.3, 0.7)), 1.4681672);
    expectClose(
      logLik(shape, [...outputs, 0], codes(0.3, 0.7)),
      Math.log(betaDensity(0.3, 2, 5) * betaDensity(0.7, 4, 3)),
    );
  });

  test("skipping far components changes nothing", () => {
    const random = new Random(2);
    for (let trial = 0; trial < 300; trial++) {
      const concentration = 10 ** random.between(0, 3.5);
      const [f, y] = [sample(15, () => 1.5 * random.normal()), random.between(0.001, 0.999)];
      const weights = [...f.subarray(0, 5)].map(Math.exp);
      const naive = mean(
        weights.map((_, j) => betaDensity(y, ...betaShapes(f[5 + j], f[10 + j], concentration))),
        weights,
      );
      if (naive > 1e-250)
        expectClose(
          logLik({ head: "beta", components: 5, responses: 1, concentration }, f, codes(y)),
          Math.log(naive),
          { absolute: 1e-7 },
        );
    }
  });

  test.each([
    { head: "beta", responses: 1 },
    { head: "beta", responses: 2 },
    { head: "beta", responses: 3, lkjShape: 1 },
    { head: "normal", responses: 2 },
  ])("has the gradient of finite differences: %o", (given) => {
    const shape = { ...given, components: 3, concentration: 8 };
    const random = new Random(3);
    const targets = shape.head === "beta" ? codes(0.3, 0.8, 0.55) : new Float64Array([0.4, -1]);
    const outputs = sample(outputCount(shape), () => random.normal());
    const slopes = new Float64Array(outputs.length);
    logLik(shape, outputs, targets, slopes);
    expectClose(
      slopes,
      numericalGradient((f) => logLik(shape, f, targets), outputs),
      { absolute: 1e-5 },
    );
  });

  test.each([
    [0.9, 0.5, 3],
    [0.2, 0.5, 0.5],
    [0.49, 5000, 5200],
    [0.01, 40, 3],
  ])("the score of Beta at %d (%d, %d) is exact", (y, a, b) => {
    const kernel = a * Math.log(y) + b * Math.log1p(-y) - logBeta(a, b);
    expectClose(betaScore(a, b, Math.log(y), Math.log1p(-y), kernel), normalQuantile(betaCdf(y, a, b)), {
      relative: 1e-8,
    });
  });
});

describe("the prior", () => {
  test.each([
    [1, [1.42796, 0.99261, 0.94829]],
    [10, [1.05186, 0.98242, 0.99995]],
    [100, [0.98185, 1, 1]],
  ])("is close to uniform over locations at s = %d", (s, expected) => {
    const scale = -normalQuantile(Math.exp(-1));
    const shape = { head: "beta", components: 1, responses: 1, concentration: s };
    const average = (y) =>
      integrate((u) => Math.exp(logLik(shape, [0, normalQuantile(u), scale], codes(y))), gaussLegendre(200));
    expectClose([0.01, 0.1, 0.5].map(average), expected, { absolute: 1e-4 });
  });

  test.each([
    ["erf", false],
    ["relu", false],
    ["sine", false],
    ["relu", true],
  ])("has outputs of variance 1 at any input: %s, fan-in %s", (activation, fanIn) => {
    const shape = {
      head: "beta",
      components: 5,
      responses: 1,
      concentration: 1,
      inputs: 2,
      hidden: [20],
      activation,
      priorSd: 2,
      fanIn,
    };
    const [{ graph }, random] = [buildNetwork(shape, 1), new Random(4)];
    const draws = Array.from({ length: 600 }, () => graph.use(random, () => graph.weights.slice()));
    for (const { data } of outputsByRow(
      { shape, draws },
      fromRows([
        [0, 0],
        [3, -5],
      ]),
    ))
      expectClose(variance(data), 1, { absolute: 0.08 });
  });

  test("predicts the marginal distribution", () => {
    const fit = betaMdn(line(20), {
      formula: "y ~ x",
      sampler: "prior",
      marginalMixture: [1, 3, 2],
      concentration: 20,
      hidden: [10],
      draws: 600,
    });
    const quantiles = pluck(betaMdn.predict(fit, { x: [4] }, { probabilities: [0.1, 0.5, 0.9] }), "quantile");
    expectClose(quantiles, [3 - 2.563, 3, 3 + 2.563], { absolute: 0.2 });
  });

  test("entropy follows the concentration and not the prior's scale, unlike the normal head's", () => {
    const entropy = (given) =>
      betaMdnPrior({ draws: 40, hidden: [20], activation: "relu", concentration: 100, ...given }).entropy;
    expect(entropy({ concentration: 10_000 })).toBeLessThan(entropy({}) - 1);
    expectClose(entropy({ priorSd: 20 }), entropy({}), { absolute: 0.15 });
    expect(Math.abs(entropy({ head: "normal", priorSd: 20 }) - entropy({ head: "normal" }))).toBeGreaterThan(1);
  });
});

describe("a fit", () => {
  test.each([
    {},
    { head: "normal" },
    { sampler: "sgld", stepSize: undefined },
    { sampler: "nuts", hidden: [2], components: 1, chains: 1, draws: 10, burnIn: 20, thin: 1 },
  ])("has density, distribution function, quantiles, moments and draws that agree: %o", (given) => {
    const fit = betaMdn(line(120), { formula: "y ~ x", ...QUICK, ...given });
    const row = { x: [0.5] };
    const grid = betaMdn.predict(fit, row, { at: [...linspace(-6, 6, 1201)] });
    const moment = (f) => 0.01 * grid.reduce((total, { y, density }) => total + f(y) * density, 0);
    const [summary] = betaMdn.predict(fit, row);
    expectClose([moment(() => 1), moment((y) => y)], [1, summary.mean], { absolute: 3e-3 });
    expectClose(Math.sqrt(moment((y) => (y - summary.mean) ** 2)), summary.sd, { relative: 0.02 });
    expectClose(pluck(betaMdn.predict(fit, row, { at: [summary.lower, summary.upper] }), "cdf"), [0.025, 0.975]);
    const draws = pluck(betaMdn.predict(fit, row, { draws: 3000 }), "y");
    expectClose([mean(draws), standardDeviation(draws)], [summary.mean, summary.sd], { absolute: 0.04 });
    expectClose(summary.mean, 1, { absolute: 0.2 });
    expect(pluck(betaMdn.predict(fit, row, { at: [-70, 70] }), "logDensity").every(Number.isFinite)).toBe(true);
  });

  test.each([1, 2])("the copula beats independent margins with %d components", (components) => {
    const { data } = simulate(betaMdn, { design: "correlated", n: 300 });
    const heldOut = simulate(betaMdn, { design: "correlated", n: 150, seed: 2 }).data;
    const score = (copula) =>
      betaMdn.score(
        betaMdn(data, {
          formula: "cbind(y1, y2) ~ x",
          ...QUICK,
          components,
          copula,
          chains: 1,
          draws: 10,
          concentration: 3,
        }),
        heldOut,
      ).statistics.meanLogLik;
    expect(score(true)).toBeGreaterThan(score(false) + 0.1);
  });

  test("squeezing by conditionals gives a joint density of volume 1", () => {
    const { x, y } = line(100);
    const fit = betaMdn(
      { x, y, z: y.map((value, i) => value + Math.sin(i)) },
      {
        formula: "cbind(y, z) ~ x",
        ...QUICK,
        hidden: [3],
        components: 1,
        chains: 1,
        draws: 6,
        marginalComponents: 2,
        squeeze: "conditionals",
      },
    );
    const [prediction] = predictRows(fit.model, fromRows([[0]]));
    const rule = gaussLegendre(36, -4, 4);
    expectClose(
      integrate((a) => integrate((b) => Math.exp(prediction.logDensity([a, b])), rule), rule),
      1,
      { absolute: 0.02 },
    );
    expectClose(prediction.margins[1].moments().mean, 0, { absolute: 0.4 });
  });

  test("tuning fits the best candidate", () => {
    const fit = betaMdn(line(40), { formula: "y ~ x", ...QUICK, burnIn: 100, thin: 2, tune: 3 });
    const best = fit.tables.tuning.toSorted((a, b) => b.meanLogLik - a.meanLogLik)[0];
    expect([best.chosen, best.concentration]).toEqual([true, fit.model.shape.concentration]);
  });

  test("ties warn unless they are jittered, and bad requests are refused", () => {
    const { x, y } = line(60);
    const options = { formula: "y ~ x", ...QUICK, burnIn: 50, thin: 1 };
    const fit = betaMdn({ x, y: y.map(Math.round) }, options);
    expect(warningCodes(fit)).toContain("tied-response");
    expect(fit.checks).toEqual([{ name: "continuous values of y", passed: false }]);
    expect(warningCodes(betaMdn({ x, y: y.map(Math.round) }, { ...options, jitter: 1 }))).not.toContain(
      "tied-response",
    );
    expect(() => betaMdn({ x, y: y.map(() => 2) }, options)).toThrow(/is 2 in every row/);
    expect(() => betaMdn.predict(fit, { x }, { at: [1], draws: 2 })).toThrow(/one thing/);
    expect(() => betaMdn.predict(fit, { x: [0, 1e300] })).toThrow(/row 2, x is over a million/);
    expect(() => betaMdn({ x, y }, { ...options, marginalMixture: [1, 0, -1] })).toThrow(/positive SD/);
  });
});
