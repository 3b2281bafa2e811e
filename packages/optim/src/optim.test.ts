import { fromRows, matrix, sum } from "@estimand/core-linalg";
import { Random, sample } from "@estimand/probability";
import fc from "fast-check";
import { expect, test } from "vitest";
import * as optim from "./index";

test("Newton climbs Rosenbrock's ridge from where the Hessian is indefinite", () => {
  const fit = optim.maximiseNewton(
    ([x, y]) => ({
      value: -((1 - x) ** 2) - 100 * (y - x * x) ** 2,
      gradient: Float64Array.of(2 * (1 - x) + 400 * x * (y - x * x), -200 * (y - x * x)),
      information: fromRows([
        [2 - 400 * y + 1200 * x * x, -400 * x],
        [-400 * x, 200],
      ]),
    }),
    [-1, 3],
  );
  expect(fit.converged).toBe(true);
  expect(fit.x[0]).toBeCloseTo(1, 8);
  expect(optim.divergingParameters(fit)).toEqual([]);
});

test("Newton names a parameter that runs off, and does not call a minimum converged", () => {
  const point = (value, slope, curvature) => ({
    value,
    gradient: Float64Array.of(slope),
    information: fromRows([[curvature]]),
  });
  const rising = optim.maximiseNewton(([x]) => point(-Math.exp(-x), Math.exp(-x), Math.exp(-x)), [0]);
  expect(optim.divergingParameters(rising)).toEqual([0]);
  expect(optim.maximiseNewton(([x]) => point(x * x, 2 * x, -2), [0]).converged).toBe(false);
});

test("the simplex solver beats long EM, by no more than EM's own certificate", () => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 60 }), fc.integer({ min: 1, max: 50 }), (seed, n, size) => {
      const random = new Random(seed);
      const x = sample(n, () => random.uniform());
      const kernel = sample(n * size, (at) => Math.exp(-40 * (x[Math.floor(at / size)] - (at % size) / size) ** 2));
      const weights = sample(n, () => 1 + random.integer(3));
      const likelihood = optim.mixtureLikelihood(matrix(n, size, kernel), weights);
      let p = new Float64Array(size).fill(1 / size);
      const fit = optim.maximiseOnSimplex(likelihood, p);
      for (let sweep = 0; sweep < 300; sweep++) {
        likelihood.value(p);
        p = likelihood.gradient().map((slope, j) => (p[j] * slope) / sum(weights));
      }
      const reached = likelihood.value(p);
      expect(fit.converged).toBe(true);
      expect(sum(fit.p)).toBeCloseTo(1, 12);
      expect(fit.value).toBeGreaterThanOrEqual(reached - 1e-8);
      expect(fit.value).toBeLessThanOrEqual(reached + Math.max(...likelihood.gradient()) - sum(weights) + 1e-8);
    }),
    { seed: 1, numRuns: 150 },
  );
});

test("the covariance on the simplex is the multinomial one", () => {
  const p = [0.2, 0.3, 0.5];
  const information = fromRows(p.map((share, i) => p.map((_, j) => (i === j ? 100 / share : 0))));
  const { data } = optim.covarianceOnSimplex(information);
  expect(data[0]).toBeCloseTo((0.2 * 0.8) / 100, 12);
  expect(data[5]).toBeCloseTo(-(0.3 * 0.5) / 100, 12);
});

test("one-dimensional searches", () => {
  expect(optim.findRoot((x) => Math.cos(x) - x, 0, 5)).toBeCloseTo(0.7390851332151607, 14);
  expect(optim.findRoot((x) => (x < 0.3 ? -1 : 1), 0, 1)).toBeCloseTo(0.3, 14);
  expect(optim.findRoot(Math.exp, 0, 1)).toBeNaN();
  expect(optim.minimiseScalar((x) => x * Math.log(x), 0, 3).x).toBeCloseTo(1 / Math.E, 7);
  expect(optim.minimiseScalar((x) => x, 2, 3).x).toBeCloseTo(2, 7);
});

test("L-BFGS finds Rosenbrock's minimum, and the one on a bound", () => {
  const rosenbrock = (x, gradient) => {
    let value = 0;
    for (let j = 0; j + 1 < x.length; j++) {
      const gap = x[j + 1] - x[j] ** 2;
      value += 100 * gap ** 2 + (1 - x[j]) ** 2;
      gradient[j] += -400 * x[j] * gap - 2 * (1 - x[j]);
      gradient[j + 1] += 200 * gap;
    }
    return value;
  };
  const free = optim.minimiseLbfgs(rosenbrock, new Float64Array(20));
  expect([free.converged, free.value < 1e-14]).toEqual([true, true]);
  const bounded = optim.minimiseLbfgs(rosenbrock, [-1.2, 1], { upper: [0.5, Infinity] });
  expect([bounded.converged, bounded.x[0]]).toEqual([true, 0.5]);
  expect(bounded.x[1]).toBeCloseTo(0.25, 7);
  expect(optim.minimiseLbfgs(() => NaN, [0]).converged).toBe(false);
});

test("isotonic regression is the max-min formula", () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.integer({ min: -9, max: 9 }), fc.integer({ min: 1, max: 4 }))), (rows) => {
      const average = (from, to) =>
        sum(rows.slice(from, to + 1).map(([y, w]) => y * w)) / sum(rows.slice(from, to + 1).map(([, w]) => w));
      optim
        .isotonic(
          rows.map(([y]) => y),
          rows.map(([, w]) => w),
        )
        .forEach((value, i) => {
          const least = (from) => Math.min(...rows.slice(i).map((_, k) => average(from, i + k)));
          expect(value).toBeCloseTo(Math.max(...rows.slice(0, i + 1).map((_, from) => least(from))), 12);
        });
    }),
    { seed: 1 },
  );
});
