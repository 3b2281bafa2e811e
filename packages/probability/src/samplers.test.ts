import { expect, test } from "vitest";
import { langevinStepper, mean, Random, sample, sampleNuts, variance } from "./index";

test("NUTS draws a correlated normal and a skewed law", () => {
  // (x0, x1) has correlation 0.9, and x2 is the logarithm of a unit exponential.
  const target = ([a, b, c], gradient) => {
    gradient.set([-(a - 0.9 * b) / 0.19, -(b - 0.9 * a) / 0.19, 1 - Math.exp(c)]);
    return -(a * a - 1.8 * a * b + b * b) / 0.38 + c - Math.exp(c);
  };
  const { draws } = sampleNuts(target, [3, -3, 1], { burnIn: 300, draws: 8000 }, new Random(1));
  expect(Math.abs(variance(draws.map((x) => x[0])) - 1)).toBeLessThan(0.08);
  expect(Math.abs(mean(draws.map((x) => x[0] * x[1])) - 0.9)).toBeLessThan(0.08);
  expect(Math.abs(mean(draws.map((x) => x[2])) + 0.5772)).toBeLessThan(0.07);
});

test.each([false, true])("Langevin steps on noisy gradients keep a normal law (adaptive: %s)", (adaptive) => {
  const [x, gradient] = [new Float64Array(20), new Float64Array(20)];
  const random = new Random(2);
  const step = langevinStepper(x, { stepSize: adaptive ? 0.02 : 0.004, adaptive }, random);
  const squares = sample(40_000, () => {
    for (let j = 0; j < 20; j++) gradient[j] = 2 - x[j] + 5 * random.normal();
    step(gradient);
    return mean(x.map((value) => (value - 2) ** 2));
  });
  expect(Math.abs(mean(squares.subarray(4000)) - 1)).toBeLessThan(0.15);
});
