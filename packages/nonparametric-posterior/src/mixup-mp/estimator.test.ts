import { expectClose, pluck, studyData } from "@estimand/conformance";
import { fromColumns } from "@estimand/core-linalg";
import { fitGlm } from "@estimand/optim";
import { logistic, mean, Random, sample } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { mixupMp } from "./estimator";

const once = { holdout: 0, members: 1 };
const chanceOfOne = (fit, x) => pluck(mixupMp.predict(fit, { x }), "probability[1]");

function digits() {
  const all = Object.entries(studyData("digits-8x8"));
  return [[0, 500], [500]].map((ends) =>
    Object.fromEntries(all.map(([name, values]) => [name, values.slice(...ends)])),
  );
}

test("between two points the optimum is linear", () => {
  const x = sample(200, (i) => i % 2);
  const fit = mixupMp(
    { x, y: x },
    { formula: "y ~ x", ...once, ratio: 5, hidden: [32, 32], weightDecay: 0, epochs: 400 },
  );
  expectClose(chanceOfOne(fit, [0.2, 0.35, 0.5, 0.8]), [0.2, 0.35, 0.5, 0.8], { absolute: 0.03 });
});

test("with no hidden layer and no blends it is ridge logistic regression", () => {
  const random = new Random(1);
  const x = sample(100, (i) => i / 99);
  const y = x.map((value) => random.bernoulli(logistic(4 * value - 2)));
  const options = {
    formula: "y ~ x",
    ...once,
    ratio: 0,
    hidden: [0],
    scaling: "common",
    weightDecay: 0.02,
    batchSize: 100,
    epochs: 1000,
  };
  // Two logits share each coefficient, which halves its penalty.
  const [a, b] = fitGlm(fromColumns([x.map(() => 1), x]), y, { family: "binomial", ridge: [1, 1] }).coefficients;
  expectClose(chanceOfOne(mixupMp({ x, y }, options), [0, 1]), [logistic(a), logistic(a + b)], { absolute: 1e-4 });
});

test("the digits agree with PyTorch at each ratio, under the bootstrap and with dropout", () => {
  const [train, test] = digits();
  for (const [options, accuracy, nll, ece, entropy] of [
    [{ ratio: 0 }, 0.907, 0.324, 0.029, 0.2],
    [{ ratio: 0.1 }, 0.91, 0.289, 0.019, 0.3],
    [{ ratio: 1 }, 0.902, 0.321, 0.057, 0.5],
    [{ ratio: Infinity }, 0.899, 0.373, 0.098, 0.67],
    [{ priorStrength: 0 }, 0.904, 0.322, 0.022, 0.23],
    [{ members: 1, dropout: 0.3 }, 0.911, 0.284, 0.033, 0.38],
  ]) {
    const found = mixupMp.score(
      mixupMp(train, { formula: "label ~ .", scaling: "common", holdout: 0, ...options }),
      test,
    ).statistics;
    expectClose(found.accuracy, accuracy, { absolute: 0.008 });
    expectClose([-found.meanLogLik, found.ece], [nll, ece], { absolute: 0.015 });
    expectClose(found.entropy, entropy, { absolute: 0.03 });
  }
});

test("a convolutional network learns the digits", () => {
  const [train, test] = digits();
  const fit = mixupMp(train, { formula: "label ~ .", image: [8, 8], ...once });
  expect(mixupMp.score(fit, test).statistics.accuracy).toBeGreaterThan(0.88);
});

test("tuning keeps the best held-out log loss", () => {
  const { data, options } = simulate(mixupMp);
  const { tables, statistics } = mixupMp(data, { ...options, tune: true, members: 1, epochs: 20, hidden: [16] });
  expect(tables.tuning).toHaveLength(9);
  expect(statistics.meanLogLik).toBe(Math.max(...pluck(tables.tuning, "meanLogLik")));
});

test("a uniform prior softens the probabilities, and an augmentation sees every row", () => {
  const { data, options } = simulate(mixupMp);
  const entropyWith = (more) =>
    mixupMp.score(mixupMp(data, { ...options, ...once, epochs: 20, ...more }), data).statistics.entropy;
  expect(entropyWith({ priorStrength: 300, base: "uniform" })).toBeGreaterThan(
    entropyWith({ priorStrength: 0, weightFloor: 0.5 }) + 0.2,
  );
  let calls = 0;
  entropyWith({ augment: () => void calls++ });
  expect(calls).toBe(20 * 300);
});

test("faults are named", () => {
  const { data, options } = simulate(mixupMp);
  expect(() => mixupMp(data, { formula: "x1 ~ x2" })).toThrow(/measurement or an identifier/);
  expect(() => mixupMp(data, { ...options, image: [2, 2] })).toThrow(/4 values/);
  expect(() => mixupMp(data, { ...options, priorStrength: 1, ratio: 1 })).toThrow(/replaces the blends/);
  const fit = mixupMp(data, { ...options, ...once, epochs: 1 });
  expect(() => mixupMp.score(fit, { x1: [0], x2: [0], label: [7] })).toThrow(/never saw/);
  const far = { x1: [0, 0], x2: [0, 1e40], label: [data.label[0], data.label[0]] };
  expect(() => mixupMp.predict(fit, far)).toThrow(/row 2, x2 is over a million/);
  expect(() => mixupMp.score(fit, far)).toThrow(/row 2, x2 is over a million/);
});

test("the Brier score of two classes is the mean squared error of the probability", () => {
  const x = sample(40, (i) => i % 5);
  const y = sample(40, (i) => Number(i % 5 > i % 3));
  const fit = mixupMp({ x, y }, { formula: "y ~ x", ...once, epochs: 5 });
  const expected = mean(chanceOfOne(fit, x).map((p, i) => (p - y[i]) ** 2));
  const { brier, summedBrier } = mixupMp.score(fit, { x, y }).statistics;
  expectClose([brier, summedBrier], [expected, 2 * expected]);
});
