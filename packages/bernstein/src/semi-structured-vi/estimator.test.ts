import { expectClose, expectCovariance, pluck, sharedData, sharedTest, warningCodes } from "@estimand/conformance";
import { dot } from "@estimand/core-linalg";
import { mean } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { semiStructuredVi } from "./estimator";

const quick = { steps: 100, importanceDraws: 4000, draws: 200 };
const small = simulate(semiStructuredVi, { n: 200 }).data;
const brief = { formula: "y ~ x", nonlinear: "~ p6 + p7", folds: 2, patience: 3, steps: 50, importanceDraws: 1000 };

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
  expect(() => semiStructuredVi(data, { ...options, formula: "p1 ~ x" })).toThrow(/must have two levels/);
  expect(() => semiStructuredVi(data, { ...options, case: 2 })).toThrow(/y is never "2"/);
});

test.each([true, false])(
  "the covariance is that of the draws, and NaN for a constant (recalibrate: %s)",
  (recalibrate) => {
    const data = { ...small, one: small.x.map(() => 1) };
    const fit = semiStructuredVi(data, { ...brief, formula: "y ~ x + one + p1", recalibrate });
    expectCovariance(fit);
    expect(fit.covariance.terms).toEqual(["x", "one", "p1", ...(recalibrate ? ["(Intercept)", "(Network)"] : [])]);
    const columns = fit.covariance.terms.map((term) => pluck(fit.tables.draws, term));
    const count = fit.tables.draws.length;
    const drawn = columns.map((a) => columns.map((b) => (dot(a, b) - count * mean(a) * mean(b)) / (count - 1)));
    expectClose(fit.covariance.matrix, drawn);
    expect(fit.covariance.matrix[0].slice(0, 3).map(Number.isNaN)).toEqual([false, true, false]);
  },
);

test("the score weights held-out rows as the fit did", () => {
  const fit = semiStructuredVi({ ...small, count: small.x.map(() => 1) }, { ...brief, weights: "count" });
  const rows = { y: [1, 0], x: [0.5, -1], p6: [1, 0], p7: [1, 0], count: [3, 1] };
  const [first, second] = pluck(semiStructuredVi.predict(fit, rows), "estimate");
  const { meanLogLik, brier } = semiStructuredVi.score(fit, rows).statistics;
  expectClose(meanLogLik, (3 * Math.log(first) + Math.log(1 - second)) / 4);
  expectClose(brier, (3 * (1 - first) ** 2 + second ** 2) / 4);
});

test.each([
  [["control", "case"], undefined],
  [["no", "yes"], undefined],
  [[1, 2], undefined],
  [["well", "ill"], "ill"],
  [[1, 0], 0],
])("a response of %j with the case %s is read as 0 and 1", (levels, given) => {
  const coded = { ...small, y: Array.from(small.y, (event) => levels[event]) };
  const fit = semiStructuredVi(coded, { ...brief, case: given });
  const plain = semiStructuredVi(small, brief);
  expect(fit.coefficients).toEqual(plain.coefficients);
  expect(fit.notes).toContain(`The event is y = ${levels[1]}.`);
  expect(semiStructuredVi.score(fit, coded).statistics).toEqual(semiStructuredVi.score(plain, small).statistics);
});
