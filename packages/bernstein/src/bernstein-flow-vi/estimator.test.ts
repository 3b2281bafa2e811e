import {
  expectClose,
  numericalGradient,
  pluck,
  referenceValues,
  sharedData,
  sharedTest,
  warningCodes,
} from "@estimand/conformance";
import {
  crossProduct,
  dot,
  fromColumns,
  linspace,
  multiplyTransposedVector,
  multiplyVector,
  qr,
} from "@estimand/core-linalg";
import { toTable } from "@estimand/formula";
import { gaussLegendre, integrate, mean, normalLogDensity, Random, sample } from "@estimand/probability";
import { expect, test } from "vitest";
import { bindModel } from "./bind";
import { jointDensity } from "./clauses";
import { DISTRIBUTIONS } from "./distributions";
import { bernsteinFlowVi } from "./estimator";
import { BernsteinFlow } from "../engine/flow/flow";
import { flowLogDensity } from "./predict";
import { readStatements } from "./statements";
import { freeDensity } from "../engine/flow/target";

const term = (fit, name) => fit.coefficients.find((row) => row.term === name);
const quick = { steps: 200, restarts: 0, importanceDraws: 2000 };
const SCHOOLS = "mu ~ normal(0, 5); tau ~ halfCauchy(0, 5); ";

const laws = {
  normal: [1, 2],
  cauchy: [1, 2],
  studentT: [4, 1, 2],
  halfNormal: [0, 2],
  halfCauchy: [0, 2],
  halfStudentT: [3, 0, 2],
  lognormal: [0.3, 0.6],
  exponential: [2],
  gamma: [3, 2],
  beta: [3, 2],
  uniform: [0, 1],
  bernoulli: [0.3],
  bernoulliLogit: [0.3],
  binomial: [5, 0.3],
  binomialLogit: [5, 0.3],
  poisson: [2],
};

test.each([...DISTRIBUTIONS.keys()])("%s has mass 1, and its slopes are right", (name) => {
  const { density, discrete, support: [lower, upper] = [0, 1] } = DISTRIBUTIONS.get(name);
  const slopes = new Float64Array(4);
  const at = ([x, a, b, c]) => density(x, a, b, c, slopes);
  const mass = (x) => Math.exp(at([x, ...laws[name]]));
  const total = discrete
    ? sample(name.startsWith("binomial") ? 6 : Math.min(30, upper + 1), mass).reduce((a, b) => a + b)
    : integrate((t) => mass(Math.tan(t)) / Math.cos(t) ** 2, gaussLegendre(200, Math.atan(lower), Math.atan(upper)));
  expect(total).toBeCloseTo(1, 6);
  const point = [discrete ? 1 : 0.4, ...laws[name]];
  const from = discrete ? point.length - 1 : 0;
  const differences = numericalGradient(at, point);
  at(point);
  expectClose(slopes.slice(from, point.length), differences.slice(from), { absolute: 1e-6 });
});

test("statements have the gradient of their density, constraints included", () => {
  const table = toTable({ g: ["a", "b", "a", "c"], x: [1, 2, 3, 4], y: [0, 1, 1, 0], z: [0.3, 2, 1, 4] });
  const source =
    "m ~ uniform(-1, 3); s ~ gamma(2, 1); e[g] ~ studentT(4, m, s); h = e[g] + m * x; y ~ bernoulli(logistic(h)); log(z) ~ normal(h^2, s)";
  const { bound, supports, parameters } = bindModel(readStatements(source, table.names), table);
  expect(parameters).toEqual(["s", "m", "e[a]", "e[b]", "e[c]"]);
  const density = freeDensity(jointDensity(pluck(bound, "clause")), supports);
  const [at, gradient] = [Float64Array.of(0.2, -0.4, 0.1, 0.5, -0.3), new Float64Array(5)];
  density(at, gradient);
  expectClose(gradient, numericalGradient(density, at));
});

test("the flow's gradient, slopes and inverse are right", () => {
  const flow = new BernsteinFlow({ size: 3, degree: 6, hidden: [4], unbounded: true }, 1);
  const { graph } = flow;
  const [random, z, pull, w] = [new Random(1), [0.7, -1.1, 0.3], Float64Array.of(0.5, -1, 0.8), new Float64Array(3)];
  graph.use(random, () => {
    const weights = graph.weights.map(() => 0.3 * random.normal());
    const run = (at, values) => {
      graph.weights.set(values);
      flow.input.values.set(at);
      graph.forward(1);
      return flow.transform(0, w);
    };
    const differences = numericalGradient((values) => run(z, values) + dot(pull, w), weights, 0.01);
    const slopes = z.map((_, j) => numericalGradient((at) => (run(at, weights), w[j]), z, 0.01)[j]);
    const logSlope = run(z, weights);
    flow.pullBack(0, w, pull, 1);
    graph.backward();
    expectClose(graph.gradient, differences, { absolute: 2e-3 });
    expect(logSlope).toBeCloseTo(Math.log(slopes[0] * slopes[1] * slopes[2]), 3);
    expect(flowLogDensity(flow, w.slice())).toBeCloseTo(3 * mean(z.map(normalLogDensity)) - logSlope, 4);
  });
});

test("a beta posterior is recovered, with its density", () => {
  const fit = bernsteinFlowVi(
    { y: [1, 1] },
    { formula: "p ~ beta(1.1, 1.1); y ~ bernoulli(p)", degree: 10, restarts: 0 },
  );
  expectClose(fit.statistics.elbo, -1.11436, { absolute: 1e-3 });
  const p = [0.3, 0.6, 0.9];
  const exact = p.map((x) => DISTRIBUTIONS.get("beta").density(x, 3.1, 1.1, 0, new Float64Array(4)));
  expectClose(pluck(bernsteinFlowVi.predict(fit, { p: [...p, 1] }), "logDensity"), [...exact, -Infinity], {
    absolute: 0.02,
  });
  expectClose(bernsteinFlowVi.score(fit, { y: [1] }).statistics.meanLogLik, Math.log(3.1 / 4.2), { absolute: 0.015 });
});

test("both modes of the Cauchy example are found, where a normal law misses one", () => {
  const data = { y: [1.2083935, -2.7329216, 4.1769943, 1.9710574, -4.2004027, -2.384988] };
  const formula = "xi ~ normal(0, 1); y ~ cauchy(xi, 0.5)";
  const fit = bernsteinFlowVi(data, { formula, reweight: false });
  expectClose(fit.statistics.elbo, -21.43069, { absolute: 0.005 });
  expectClose(fit.tables.posterior[0].probabilityPositive, 0.644, { absolute: 0.02 });
  expect(bernsteinFlowVi(data, { formula, ...quick, approximation: "full-rank" }).statistics.elbo).toBeLessThan(-21.75);
});

sharedTest("eight schools, in both forms", () => {
  const data = sharedData("eight-schools");
  const observed = "y ~ normal(theta[school], sigma)";
  const fit = bernsteinFlowVi(data, {
    formula: `${SCHOOLS}eta[school] ~ normal(0, 1); theta[school] = mu + tau * eta[school]; ${observed}`,
    restarts: 0,
  });
  expect(fit.statistics.elbo).toBeGreaterThan(-31.45);
  expectClose(fit.statistics.logEvidence, -31.3114, { absolute: 0.05 });
  expectClose(
    ["mu", "tau", "theta[A]"].map((name) => term(fit, name).estimate),
    [4.397, 3.598, 6.212],
    { absolute: 0.2 },
  );
  const centred = bernsteinFlowVi(data, {
    formula: `${SCHOOLS}theta[school] ~ normal(mu, tau); ${observed}`,
    restarts: 0,
  });
  expect(centred.statistics.elbo).toBeGreaterThan(-31.9);
});

test("the collinear regression has its exact spread, and a mean field is refused trust", () => {
  // Dürr et al., appendix C.
  const data = {
    x1: [1.3709584, -0.5646982, 0.3631284, 0.6328626, 0.4042683, -0.1061245],
    x2: [1.48475156, -1.42449894, 0.10432308, 0.27923186, 0.09138635, -0.53519391],
    y: [-1.46778013, -0.09421285, -0.41162052, -0.31177232, -0.52569912, -1.22375575],
  };
  const formula =
    "a ~ normal(0, 10); b ~ normal(0, 10); c ~ normal(0, 10); s ~ lognormal(0.5, 1); y ~ normal(a + b * x1 + c * x2, s)";
  const fit = bernsteinFlowVi(data, { formula, restarts: 0 });
  expectClose([fit.statistics.elbo, fit.statistics.logEvidence], [-13.0265, -13.0265], { absolute: 0.05 });
  expectClose(pluck(fit.coefficients, "stdError").slice(0, 3), [1.403, 3.909, 2.684], { relative: 0.05 });
  const meanField = bernsteinFlowVi(data, { formula, approximation: "mean-field", restarts: 0, steps: 500 });
  expect(warningCodes(meanField)).toEqual(["poor-approximation"]);
  expect(meanField.statistics.reweighted).toBe(0);
});

sharedTest("the badly scaled diamonds regression, as a function", () => {
  const { price, carat, x, y, z, ...factors } = sharedData("diamonds-5000");
  const logs = [x, y, z].map((column) => column.map(Math.log));
  const contrasts = Object.values(factors).flatMap((codes) => {
    const levels = linspace(-1, 1, Math.max(...codes));
    const { rotate } = qr(fromColumns(Array.from(levels, (_, power) => levels.map((level) => level ** power))));
    const rotated = Array.from(levels, (_, k) => rotate(levels.map((_, other) => Number(other === k))));
    return Array.from(levels.slice(1), (_, power) => codes.map((code) => rotated[code - 1][power + 1]));
  });
  const centre = (column) => ((average) => column.map((value) => value - average))(mean(column));
  const slopes = [carat, ...logs, ...contrasts, ...logs.map((column) => column.map((value, i) => value * carat[i]))];
  const design = fromColumns([...slopes.map(centre), price.map(() => 1)]);
  const response = Float64Array.from(price, Math.log);
  const [gram, moment, squares] = [
    crossProduct(design),
    multiplyTransposedVector(design, response),
    dot(response, response),
  ];
  const both = (theta) => {
    const [sigma, beta, slopes] = [theta[0], theta.subarray(1), new Float64Array(4)];
    const fitted = multiplyVector(gram, beta);
    const rss = squares - 2 * dot(beta, moment) + dot(beta, fitted);
    let value = 5000 * (normalLogDensity(0) - Math.log(sigma)) - rss / (2 * sigma ** 2);
    const gradient = theta.map((at, j) => {
      const [law, ...args] =
        j === 0 ? ["halfStudentT", 3, 0, 10] : j === 25 ? ["studentT", 3, 8, 10] : ["normal", 0, 1, 0];
      value += DISTRIBUTIONS.get(law).density(at, ...args, slopes);
      return slopes[0] + (j === 0 ? rss / sigma ** 3 - 5000 / sigma : (moment[j - 1] - fitted[j - 1]) / sigma ** 2);
    });
    return { value, gradient };
  };
  const parameters = { sigma: "positive", ...Object.fromEntries(Array.from(moment, (_, j) => [`b${j}`, "real"])) };
  const fit = bernsteinFlowVi(
    { price },
    {
      parameters,
      logDensity: (theta) => both(theta).value,
      gradient: (theta) => both(theta).gradient,
      restarts: 0,
      steps: 1000,
    },
  );
  const exact = referenceValues("bernstein-flow-vi").diamonds;
  for (const j of [0, 1, 2, 3, 21, 24])
    expectClose(fit.coefficients[j + 1].estimate, exact.coef_mean[j], { absolute: 0.1 * exact.coef_sd[j] });
  expectClose(pluck(fit.coefficients, "stdError").slice(1), exact.coef_sd, { relative: 0.1 });
  expectClose(fit.statistics.logEvidence, exact.log_evidence, { absolute: 0.05 });
  expect(fit.statistics.paretoK).toBeLessThan(0.7);
});

sharedTest("melanoma by age", () => {
  const formula = "a ~ normal(0, 1); b ~ normal(0, 1); malignant ~ binomial(n, logistic(a + b * age_std))";
  const { coefficients } = bernsteinFlowVi(sharedData("melanoma-age"), {
    formula,
    subset: "split == 'train'",
    restarts: 0,
    steps: 500,
  });
  expectClose(pluck(coefficients, "estimate"), [-4.2345, 0.696], { absolute: 0.005 });
  expectClose(pluck(coefficients, "stdError"), [0.0627, 0.0536], { relative: 0.05 });
});

test("a constant in the log density moves only the evidence", () => {
  const [plain, raised] = [0, 100].map((constant) =>
    bernsteinFlowVi(
      { row: [1] },
      {
        ...quick,
        parameters: { x: "positive" },
        logDensity: ([x]) => constant + Math.log(x) - x,
        gradient: ([x]) => [1 / x - 1],
      },
    ),
  );
  expectClose([plain.statistics.logEvidence, raised.statistics.logEvidence], [0, 100], { absolute: 0.04 });
  expectClose(raised.coefficients[0].estimate, plain.coefficients[0].estimate, { relative: 1e-4 });
});

test("a probability of exactly 0 or 1 is right where the data agree, and named where they do not", () => {
  const options = { ...quick, formula: "p ~ beta(1, 1); y ~ bernoulli(p * exposed)" };
  expectClose(bernsteinFlowVi({ y: [0, 1, 1], exposed: [0, 1, 1] }, options).coefficients[0].estimate, 0.75, {
    absolute: 0.02,
  });
  expect(() => bernsteinFlowVi({ y: [1, 1], exposed: [0, 1] }, options)).toThrow(
    /y ~ bernoulli\(p \* exposed\) is not finite/,
  );
});

test.each([
  ["s ~ normal(0, 1); y ~ normal(0, s)", /At the start \(s = 0\)/],
  ["m ~ normal(0, 1); yy ~ normal(m, 1)", /No statement has a column.*"y"/],
  ["m ~ normal(0, 1); y ~ normal(mu, 1)", /mu is not a column, has no prior/],
  ["m ~ Normal(0, 1); y ~ normal(m, 1)", /Did you mean "normal"/],
  ["m ~ normal(0); y ~ normal(m, 1)", /normal\(mean, sd\)/],
  ["m ~ normal(x, 1); y ~ normal(m, 1)", /same in every row/],
  ["m[x] ~ normal(0, 1); y ~ normal(m, 1)", /write m\[x\]/],
  ["a ~ normal(b, 1); b ~ normal(a, 1); y ~ normal(a, 1)", /depend on themselves/],
  ["m ~ gamma(1, 1); y ~ poisson(m)", /row 2, y must be a whole number/],
  ["k ~ poisson(2); y ~ normal(k, 1)", /cannot be discrete/],
])("%s is refused", (formula, message) => {
  expect(() => bernsteinFlowVi({ y: [1, 2.5], x: [1, 2] }, { formula })).toThrow(message);
});

test("a wrong gradient is refused", () => {
  const options = { parameters: { x: "real" }, logDensity: ([x]) => -((x - 1) ** 2), gradient: ([x]) => [1 - x] };
  expect(() => bernsteinFlowVi({ row: [1] }, options)).toThrow(/gradient in x/);
});

test("the covariance is that of a conjugate line", () => {
  const formula = "a ~ normal(0, 1); b ~ normal(0, 1); y ~ normal(a + b * x, 1)";
  const fit = bernsteinFlowVi({ x: [1, 2, 3], y: [1, 3, 2] }, { formula, steps: 200, restarts: 0 });
  // The inverse of I + X'X, which is [4, 6; 6, 15].
  expectClose(fit.covariance.matrix.flat(), [15 / 24, -6 / 24, -6 / 24, 4 / 24], { relative: 0.05 });
});
