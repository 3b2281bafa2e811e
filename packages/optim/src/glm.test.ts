import { diagonalOf, fromColumns, leastSquares } from "@estimand/core-linalg";
import { expect, test } from "vitest";
import { fitGlm } from "./glm";

const x = Array.from({ length: 30 }, (_, i) => i + 1);
const design = fromColumns([x.map(() => 1), x]);
const binary = x.map((v) => Number(Math.sin(v * v) + v / 20 > 0.7));
const counts = x.map((v) => ((v * 7) % 5) + Math.floor(v / 6));

test.each([
  [{ family: "binomial", link: "logit" }, [-1.584750011, 0.0827816284, 0.8659687829, 0.04746138748]],
  [{ family: "binomial", link: "probit" }, [-0.9621017292, 0.05018184497, 0.5111314138, 0.02829983852]],
  [{ family: "binomial", link: "cloglog" }, [-1.554939691, 0.06011540152, 0.6982726637, 0.03470576649]],
  [{ family: "binomial", link: "cauchit" }, [-1.501109785, 0.07959125384, 0.9848868194, 0.05221064464]],
  [{ family: "poisson" }, [0.7967886111, 0.03733268731, 0.2139781149, 0.01065722826]],
])("%j equals R's glm", (options, expected) => {
  const fit = fitGlm(design, options.link ? binary : counts, options);
  [...fit.coefficients, ...diagonalOf(fit.covariance).map(Math.sqrt)].forEach((value, k) =>
    expect(value / expected[k]).toBeCloseTo(1, 6),
  );
  expect([fit.converged, fit.diverging]).toEqual([true, []]);
});

test("the normal family is least squares, in any units", () => {
  const y = counts.map((count) => 1e9 * count);
  const fit = fitGlm(design, y, { family: "normal" });
  expect(fit.converged).toBe(true);
  expect(fit.coefficients[1] / leastSquares(design, y).coefficients[1]).toBeCloseTo(1, 10);
});

test.each(["logit", "probit", "cloglog", "cauchit"])(
  "separation is found under the %s link, and a ridge ends it",
  (link) => {
    const separated = x.map((v) => Number(v > 12));
    expect(fitGlm(design, separated, { family: "binomial", link }).diverging).toContain(1);
    expect(fitGlm(design, separated, { family: "binomial", link, ridge: [0.1, 0.1] }).diverging).toEqual([]);
  },
);
