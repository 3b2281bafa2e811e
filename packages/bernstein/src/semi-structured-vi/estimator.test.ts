import { expectClose, sharedData, sharedTest, warningCodes } from "@estimand/conformance";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { semiStructuredVi } from "./estimator";

const quick = { steps: 100, importanceDraws: 4000, draws: 200 };

test.each([undefined, [4, 4]])("the network removes confounding (image: %s)", (image) => {
  const { data, options } = simulate(semiStructuredVi, { design: "null", n: 1500 });
  const fit = semiStructuredVi(data, { ...options, ...quick, image, folds: 3, patience: 8 });
  const crude = semiStructuredVi(data, { ...options, ...quick, nonlinear: "~ p1", folds: 2, patience: 2 });
  expect(crude.coefficients[0].lower).toBeGreaterThan(0.2);
  expect(Math.abs(fit.coefficients[0].estimate)).toBeLessThan(2.5 * fit.coefficients[0].stdError);
  const fresh = simulate(semiStructuredVi, { design: "null", n: 1000, seed: 2 }).data;
  const [adjusted, unadjusted] = [fit, crude].map((one) => semiStructuredVi.score(one, fresh).statistics.meanLogLik);
  expect(adjusted).toBeGreaterThan(unadjusted + 0.04);
});

sharedTest("with a constant for a network it is the logistic model of melanoma by age", () => {
  const { split, age_std: age, n, malignant } = sharedData("melanoma-age");
  const rows = [...split.keys()]
    .filter((i) => split[i] === "train")
    .flatMap((i) => [1, 0].map((y) => ({ y, age: age[i], count: y ? malignant[i] : n[i] - malignant[i], blank: 0 })));
  const fit = semiStructuredVi(rows, { formula: "y ~ age", nonlinear: "~ blank", weights: "count", ...quick });
  expect(warningCodes(fit)).toContain("no-network");
  expectClose([fit.coefficients[0].estimate, fit.coefficients[0].stdError], [0.696, 0.0536], { relative: 0.05 });
});

test("faults are named", () => {
  const { data, options } = simulate(semiStructuredVi, { n: 100 });
  expect(() => semiStructuredVi(data, { ...options, image: [3, 3] })).toThrow(/9 values/);
  expect(() => semiStructuredVi(data, { ...options, nonlinear: "~ x + p1" })).toThrow(/both hold x/);
  expect(() => semiStructuredVi(data, { ...options, formula: "p1 ~ x" })).toThrow(/must be 0 or 1/);
});
