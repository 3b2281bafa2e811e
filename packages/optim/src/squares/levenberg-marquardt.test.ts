import { expect, test } from "vitest";
import { minimiseSquares } from "./levenberg-marquardt";
import { lineariseResiduals } from "./linearisation";

const of = (...values) => Float64Array.from(values);
const rosenbrock = ([a, b]) => lineariseResiduals([of(-20 * a, -1), of(10, 0)], of(10 * (b - a * a), 1 - a));

test.each(["levenberg-marquardt", "gauss-newton", "newton"])("%s follows Rosenbrock's valley to zero", (method) => {
  const fit = minimiseSquares(rosenbrock, [-1.2, 1], { method });
  expect(fit.converged).toBe(true);
  fit.x.forEach((value) => expect(value).toBeCloseTo(1, 10));
});

test("a bound holds", () => {
  const fit = minimiseSquares(rosenbrock, [-1.2, 1], { upper: [0.5, Infinity] });
  expect([fit.converged, fit.x[0]]).toEqual([true, 0.5]);
  expect(fit.x[1]).toBeCloseTo(0.25, 9);
});

test("large residuals, where Gauss-Newton has no stable point, still converge", () => {
  const fit = minimiseSquares(([x]) => lineariseResiduals([of(1, 1 - 8 * x)], of(x + 1, -4 * x * x + x - 1)), [1]);
  expect(fit.converged).toBe(true);
  expect(fit.x[0]).toBeCloseTo(0, 8);
});

test("dependent columns are named, an undefined start is refused, and an infimum is no optimum", () => {
  const product = ([a, b]) => lineariseResiduals([of(b, 2 * b), of(a, 2 * a)], of(a * b - 1, 2 * a * b - 3));
  expect(minimiseSquares(product, [1, 1]).dependent).toEqual([1]);
  expect(minimiseSquares(([x]) => lineariseResiduals([of(1 / x)], of(Math.log(x))), [-1])).toBeUndefined();
  const fit = minimiseSquares(([x]) => lineariseResiduals([of(Math.exp(x))], of(Math.exp(x) + 1)), [0]);
  expect(fit.converged && fit.dependent.length === 0).toBe(false);
});
