import { readFileSync } from "node:fs";
import { columnsOf, expectClose, pluck, warningCodes } from "@estimand/conformance";
import { fromColumns } from "@estimand/core-linalg";
import { fitGlm } from "@estimand/optim";
import { exponentialWeights, Random, sample, variance } from "@estimand/probability";
import { expect, test } from "vitest";
import { quantileSolver } from "../engine/regression/quantile-simplex";
import { posteriorBootstrap } from "./estimator";
import { warmGlm } from "./warm-glm";

const read = (name) => columnsOf(readFileSync(new URL(`../data/${name}.csv`, import.meta.url), "utf8"));
const [engel, birthwt] = [read("engel"), read("birthwt")];
const withOnes = (...columns) => fromColumns([columns[0].map(() => 1), ...columns]);
const fixedWeights = (n) => sample(n, (i) => 1 + ((i + 1) % 3));

function expectPosterior({ coefficients }, means, sds) {
  means.forEach((mean, j) => expectClose(coefficients[j].estimate, mean, { absolute: 0.06 * sds[j] }));
  expectClose(pluck(coefficients, "stdError"), sds, { relative: 0.04 });
}

test("the mean and the median have their exact posteriors", () => {
  expectPosterior(posteriorBootstrap(engel, { formula: "foodexp ~ 1", draws: 10000 }), [624.1501], [17.9575]);
  const median = posteriorBootstrap(engel, { formula: "foodexp ~ 1", quantile: 0.5, draws: 50000 });
  expectPosterior(median, [579.652], [20.369]);
  expectClose([median.coefficients[0].lower, median.coefficients[0].upper], [528.377, 619.641], { absolute: 1 });
});

test.each([
  [10, 16.32],
  [100, 13.65],
])("a prior in %d pseudo-rows gives the derived spread", (pseudoRows, sd) => {
  const options = { formula: "foodexp ~ 1", priorStrength: 100, pseudoRows, draws: 5000 };
  expectPosterior(posteriorBootstrap(engel, { ...options, priorMean: 500, priorSd: 100 }), [587.09], [sd]);
  const prior = (count, random) => ({ foodexp: sample(count, () => 500 + 100 * random.normal()) });
  expectPosterior(posteriorBootstrap(engel, { ...options, prior }), [587.09], [sd]);
});

test("marked rows are the same prior as a table", () => {
  const options = { formula: "y ~ 1", priorStrength: 3, draws: 50 };
  const marked = posteriorBootstrap(
    { y: [1, 2, 4, 9, 7], old: [0, 0, 0, 1, 1] },
    { ...options, priorRows: "old == 1" },
  );
  expect(marked.n).toBe(3);
  expect(marked.coefficients).toEqual(
    posteriorBootstrap({ y: [1, 2, 4] }, { ...options, prior: { y: [9, 7] } }).coefficients,
  );
});

test("the logistic posterior agrees with a glm.fit loop in R", () => {
  expectPosterior(
    posteriorBootstrap(birthwt, { ...posteriorBootstrap.example.options, draws: 10000 }),
    [1.925, -0.0381, -0.01804, 0.689, 1.901],
    [1.095, 0.0308, 0.00754, 0.341, 0.76],
  );
});

test.each(["normal", "binomial", "poisson"])("warm %s fits equal cold ones", (family) => {
  const x = withOnes(birthwt.age, birthwt.lwt, birthwt.smoke, birthwt.ht);
  const problem = {
    family,
    x,
    y: Float64Array.from(birthwt.low),
    offset: new Float64Array(x.rows),
    ridge: new Float64Array(5),
  };
  const refit = warmGlm(problem, fitGlm(x, problem.y, { family }).coefficients, false);
  for (let seed = 0; seed < 30; seed++) {
    const weights = exponentialWeights(x.rows, new Random(seed));
    expectClose(refit(weights), fitGlm(x, problem.y, { family, weights }).coefficients, { absolute: 5e-4 });
  }
  if (family === "binomial")
    expectClose(refit(fixedWeights(x.rows)), [2.139389, -0.035501, -0.020715, 0.761711, 2.500578], { absolute: 1e-4 });
});

test.each([
  [0.5, [76.45643685, 0.56579937], [86.86, 0.55456], [27.34, 0.03476]],
  [0.9, [61.0993184, 0.69851437], [67.4, 0.68183], [20.62, 0.02536]],
])("the %d quantile regression agrees with R's quantreg", (quantile, weighted, means, sds) => {
  const solve = quantileSolver(withOnes(engel.income), Float64Array.from(engel.foodexp), quantile);
  expectClose(solve(fixedWeights(235)).coefficients, weighted, { relative: 1e-7 });
  expectPosterior(posteriorBootstrap(engel, { formula: "foodexp ~ income", quantile, draws: 6000 }), means, sds);
});

test("the simplex finds the best line through two rows, whatever the ties", () => {
  for (let seed = 0; seed < 40; seed++) {
    const random = new Random(seed);
    const [x, y] = [4, 3].map((levels) => sample(14, () => random.integer(levels)));
    const weights = exponentialWeights(14, random);
    const loss = ([a, b]) =>
      y.reduce((sum, value, i) => sum + weights[i] * (value - a - b * x[i]) * (0.3 - Number(value < a + b * x[i])), 0);
    const lines = [...x.keys()].flatMap((i) =>
      [...x.keys()]
        .filter((k) => x[k] > x[i])
        .map((k) => (y[k] - y[i]) / (x[k] - x[i]))
        .map((slope) => [y[i] - slope * x[i], slope]),
    );
    expect(loss(quantileSolver(withOnes(x), y, 0.3)(weights).coefficients)).toBeCloseTo(
      Math.min(...lines.map(loss)),
      6,
    );
  }
});

test("your own loss and statistic give the built-in draws", () => {
  const line = posteriorBootstrap(engel, { formula: "foodexp ~ income", draws: 30 });
  const loss = ([a, b], { foodexp, income }) => (foodexp - a - b * income) ** 2;
  const own = posteriorBootstrap(engel, { formula: "~ foodexp + income", loss, start: { a: 0, b: 0 }, draws: 30 });
  expectClose(pluck(own.tables.draws, "b"), pluck(line.tables.draws, "income"), { relative: 1e-4 });
  const statistic = ({ foodexp }, weights) => foodexp.reduce((sum, value, i) => sum + value * weights[i], 0);
  expectClose(
    pluck(posteriorBootstrap(engel, { formula: "~ foodexp", statistic, draws: 30 }).tables.draws, "statistic"),
    pluck(posteriorBootstrap(engel, { formula: "foodexp ~ 1", draws: 30 }).tables.draws, "(Intercept)"),
  );
});

test("restarts visit both minima of a loss", () => {
  const x = sample(40, (i) => (i % 2 ? 3 : -3) + i / 400);
  const loss = ([center], row) => Math.log1p((row.x - center) ** 2);
  const fit = posteriorBootstrap({ x }, { formula: "~ x", loss, start: { center: 3 }, restarts: 6, draws: 100 });
  expect(fit.tables.posterior[0].probabilityPositive).toBeGreaterThan(0.3);
  expect(fit.tables.posterior[0].probabilityPositive).toBeLessThan(0.7);
});

test("copies of a row count once in a cluster, and each as a frequency", () => {
  const twice = { y: [...engel.foodexp, ...engel.foodexp], id: sample(470, (i) => i % 235) };
  expectPosterior(posteriorBootstrap(twice, { formula: "y ~ cluster(id)" }), [624.15], [17.9575]);
  const counted = { y: engel.foodexp, count: sample(235, () => 2) };
  expectPosterior(
    posteriorBootstrap(counted, { formula: "y ~ 1", weights: "count" }),
    [624.15],
    [17.9575 * Math.sqrt(236 / 471)],
  );
});

test("faults are named", () => {
  const separated = { x: sample(40, (i) => i), y: sample(40, (i) => Number(i > 20)) };
  const options = { formula: "y ~ x", family: "binomial", draws: 100 };
  expect(() => posteriorBootstrap(separated, options)).toThrow(/separated/);
  expect(posteriorBootstrap(separated, { ...options, ridge: 1 }).statistics.failed).toBe(0);
  expect(posteriorBootstrap(separated, { ...options, priorStrength: 4 }).statistics.failed).toBe(0);
  expect(() => posteriorBootstrap(separated, { ...options, priorMean: 0.5 })).toThrow(/priorStrength/);
  expect(() => posteriorBootstrap(separated, { formula: "~ x", loss: ([a]) => Math.log(a), start: { a: -1 } })).toThrow(
    /at the start/,
  );
  expect(warningCodes(posteriorBootstrap(separated, { formula: "y ~ I(x == 3)", draws: 20 }))).toEqual([
    "high-leverage",
    "small-sample",
  ]);
});

test("the covariance is that of the draws, and NaN for a collinear term alone", () => {
  const fit = posteriorBootstrap(engel, { formula: "foodexp ~ income + I(2 * income)", draws: 200 });
  const [a, b] = ["(Intercept)", "income"].map((term) => pluck(fit.tables.draws, term));
  const between = (variance(a.map((value, k) => value + b[k])) - variance(a) - variance(b)) / 2;
  expectClose(fit.covariance.matrix, [
    [variance(a), between, NaN],
    [between, variance(b), NaN],
    [NaN, NaN, NaN],
  ]);
});

test("leverage and size are listed where they were checked", () => {
  const checksOf = (options) =>
    posteriorBootstrap(engel, { formula: "foodexp ~ income", draws: 20, ...options }).checks;
  const enough = { name: "enough rows for the parameters", passed: true };
  expect(checksOf({})).toEqual([{ name: "no coefficient rests on one row", passed: true }, enough]);
  expect(checksOf({ priorStrength: 1 })).toEqual([enough]);
  expect(checksOf({ formula: "foodexp ~ cluster(income > 900)" })).toContainEqual({
    name: "enough clusters for the parameters",
    passed: false,
  });
});

test.each([
  { formula: "low ~ age", family: "binomial" },
  { formula: "ftv ~ age", family: "poisson" },
  { formula: "bwt ~ age" },
  { formula: "bwt ~ age", quantile: 0.3 },
])("the score of %j reads a count as repeated rows", (options) => {
  const count = birthwt.age.map((_, i) => i % 4);
  const repeated = Object.fromEntries(
    Object.entries(birthwt).map(([name, values]) => [
      name,
      values.flatMap((value, i) => new Array(count[i]).fill(value)),
    ]),
  );
  const fit = posteriorBootstrap({ ...birthwt, count }, { ...options, weights: "count", draws: 20 });
  const expanded = posteriorBootstrap.score(fit, repeated);
  const counted = posteriorBootstrap.score(fit, { ...birthwt, count });
  expectClose(Object.values(counted.statistics), Object.values(expanded.statistics), { relative: 1e-10 });
  expect(expanded.notes.join()).toMatch(/each of them counts once/);
});

test.each([
  [["control", "case"], undefined],
  [["no", "yes"], undefined],
  [[1, 2], undefined],
  [["well", "ill"], "ill"],
  [[1, 0], 0],
  [[true, false], false],
])("a response of %j with the case %s is read as 0 and 1", (levels, given) => {
  const coded = { ...birthwt, low: birthwt.low.map((event) => levels[event]) };
  const options = { formula: "low ~ lwt", family: "binomial", draws: 20, priorStrength: 5, priorRows: "age < 17" };
  const fit = posteriorBootstrap(coded, { ...options, case: given });
  const plain = posteriorBootstrap(birthwt, options);
  expect(fit.coefficients).toEqual(plain.coefficients);
  expect(fit.notes.join()).toMatch(new RegExp(`The event is low = ${levels[1]}`, "i"));
  expect(posteriorBootstrap.score(fit, coded).statistics).toEqual(posteriorBootstrap.score(plain, birthwt).statistics);
});

test("a saved fit whose event is control predicts and scores that level", () => {
  const coded = { ...birthwt, low: birthwt.low.map((event) => (event ? "case" : "control")) };
  const fit = posteriorBootstrap(coded, { formula: "low ~ lwt", family: "binomial", draws: 20, case: "control" });
  const saved = { ...fit, options: { ...fit.options, case: undefined } };
  expect(posteriorBootstrap.predict(saved, { lwt: [130] })[0].estimate).toBeGreaterThan(0.6);
  expect(posteriorBootstrap.score(saved, coded).statistics).toEqual(posteriorBootstrap.score(fit, coded).statistics);
});

test.each([
  [{ formula: "low ~ lwt", case: 2 }, /low is never "2"/],
  [{ formula: "race ~ lwt" }, /must have two levels/],
  [{ formula: "ptl ~ lwt" }, /ptl must be 0 or 1/],
  [{ formula: "low ~ lwt", family: "normal", case: false }, /only to a response of the binomial family/],
])("%j is refused", (options, message) => {
  expect(() => posteriorBootstrap(birthwt, { family: "binomial", ...options })).toThrow(message);
});
