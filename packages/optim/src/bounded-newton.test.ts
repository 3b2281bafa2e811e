import { crossProduct, dot, matrix, multiplyVector } from "@estimand/core-linalg";
import { Random, sample } from "@estimand/probability";
import fc from "fast-check";
import { expect, test } from "vitest";
import { centralGradient, centralHessian, maximiseBounded } from "./index";

const SIZE = 5;
const isBounded = (j) => j > 0;

/** b'x − x'Ax/2 − Σ exp(x): strictly concave, and not quadratic. */
function concave(seed) {
  const random = new Random(seed);
  const draw = (count) => sample(count, () => 2 * random.normal());
  const a = crossProduct(matrix(8, SIZE, draw(8 * SIZE)));
  const b = draw(SIZE).map((value) => 5 * value);
  return (x) => {
    const ax = multiplyVector(a, x);
    const curved = a.data.map((value, k) => value + (k % (SIZE + 1) === 0 ? Math.exp(x[k / (SIZE + 1)]) : 0));
    return {
      parameters: x,
      objective: dot(b, x) - dot(x, ax) / 2 - x.reduce((total, value) => total + Math.exp(value), 0),
      derivatives: () => ({
        gradient: b.map((value, j) => value - ax[j] - Math.exp(x[j])),
        information: matrix(SIZE, SIZE, curved),
      }),
    };
  };
}

test.each(["active-set", "projected"])("the %s method ends where Kuhn and Tucker's conditions hold", (method) => {
  let held = 0;
  fc.assert(
    fc.property(fc.nat(), (seed) => {
      const evaluate = concave(seed);
      const options = { isBounded, method, tolerance: 1e-12, maxIterations: 100 };
      const { at, gradient, converged } = maximiseBounded(evaluate, evaluate(new Float64Array(SIZE).fill(1)), options);
      expect(converged).toBe(true);
      at.parameters.forEach((value, j) => {
        const isHeld = isBounded(j) && value <= 0;
        held += Number(isHeld);
        if (isHeld) expect(value).toBe(0);
        expect(isHeld ? gradient[j] : Math.abs(gradient[j])).toBeLessThan(1e-4);
      });
    }),
    { seed: 1 },
  );
  expect(held).toBeGreaterThan(100);
});

test("running out of iterations is not convergence", () => {
  const evaluate = concave(1);
  const options = { isBounded, method: "active-set", tolerance: 1e-12, maxIterations: 1 };
  const fit = maximiseBounded(evaluate, evaluate(new Float64Array(SIZE).fill(5)), options);
  expect(fit).toMatchObject({ converged: false, iterations: 1 });
});

test("central differences find the exact derivatives, and leave the point as it was", () => {
  const evaluate = concave(2);
  const x = Float64Array.of(0.1, -0.2, 0.3, 0, 1);
  const exact = evaluate(x).derivatives();
  const gradient = new Float64Array(SIZE);
  const step = () => 1e-5;
  expect(centralGradient((at) => evaluate(at).objective, x, gradient, step)).toBe(true);
  expect([...x]).toEqual([0.1, -0.2, 0.3, 0, 1]);
  gradient.forEach((slope, j) => expect(slope).toBeCloseTo(exact.gradient[j], 6));
  const hessian = centralHessian((at, into) => into.set(evaluate(at).derivatives().gradient), x, x.map(step));
  hessian.data.forEach((value, k) => expect(-value).toBeCloseTo(exact.information.data[k], 6));
  expect(centralGradient((at) => Math.sqrt(at[3]), x, gradient, step)).toBe(false);
});
