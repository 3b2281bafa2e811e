import { columnsOf, expectClose, numericalGradient, pluck, warningCodes } from "@estimand/conformance";
import { cholesky, choleskyLogDeterminant, choleskySolve, dot, fromColumns, matrix } from "@estimand/core-linalg";
import { gaussLegendre, integrate, normalCdf, normalDensity, Random, sample } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import bacteriaText from "../data/bacteria.csv?raw";
import sleepText from "../data/sleepstudy.csv?raw";
import { copnn } from "../index";
import { conditionerOf } from "./conditioning";
import { objective } from "./estimate";
import { copulaPredictor } from "./law";
import { Covariance, levelSums } from "./layout";
import { copulaLoss, equationsAt } from "./likelihood";
import { Marginal, MARGINALS } from "./marginals";
import { momentsOf } from "./moments";
import { choosePairs } from "./pairwise";

const [sleep, bacteria] = [sleepText, bacteriaText].map(columnsOf);
const linear = (data, formula, options = {}) => copnn(data, { formula, hidden: [0], ...options });
const variances = (fit) => pluck(fit.tables.variances, "estimate");

describe("the sleep study", () => {
  test.each([
    ["(1 | subject)", "normal", 897.03932, [251.4051, 10.46729], [1296.87, 954.528]],
    ["(days || subject)", "normal", 876.00163, [251.4051, 10.46729], [584.27, 33.633, 653.115]],
    ["(1 | subject) + (0 + days | subject)", "normal", 876.00163, [251.4051, 10.46729], [584.27, 33.633, 653.115]],
    ["(days | subject)", "normal", 875.96967, [251.4051, 10.46729], [565.48, 32.682, 11.055, 654.946]],
    ["(1 | subject)", "logistic", 895.28315, [247.862, 10.6385], [1364.06, 964.84]],
    ["(1 | subject)", "skewnorm", 895.76467, [253.161, 10.0835], [1281.93, 939.39]],
  ])("%s with %s errors has the reference optimum", (random, marginal, loss, coefficients, components) => {
    const fit = linear(sleep, `reaction ~ days + ${random}`, { marginal });
    expectClose(fit.statistics.logLik, -loss, { absolute: 1e-4 });
    expectClose([pluck(fit.coefficients, "estimate"), variances(fit)], [coefficients, components], { relative: 1e-3 });
    expect(fit.warnings).toEqual([]);
  });

  test("has lme4's standard errors and random effects, and predicts an unseen subject from the prior", () => {
    const fit = linear(sleep, "reaction ~ days + (1 | subject)");
    expectClose(pluck(fit.coefficients, "stdError"), [9.506185, 0.8017354], { relative: 1e-4 });
    expectClose(fit.tables.randomEffects[0].estimate, 40.6351, { relative: 1e-5 });
    const [seen, unseen] = copnn.predict(fit, { days: [0, 0], subject: [308, 1] });
    expectClose([seen.mean, unseen.mean, unseen.sd], [251.4051 + 40.6351, 251.4051, Math.sqrt(1296.87 + 954.528)], {
      relative: 1e-5,
    });
    const slopes = linear(sleep, "reaction ~ days + (days | subject)").tables.randomEffects.filter(
      ({ level }) => level === "308",
    );
    expectClose(pluck(slopes, "estimate"), [2.815789, 9.075507], { relative: 1e-3 });
  });

  test("has lme4's covariance, which is NaN for a collinear term and absent for a network", () => {
    const fit = linear({ ...sleep, one: sleep.days.map(() => 1) }, "reaction ~ one + days + (days | subject)");
    const expected = [
      [43.98505, NaN, -1.37051],
      [NaN, NaN, NaN],
      [-1.37051, NaN, 2.256696],
    ];
    expectClose(fit.covariance.matrix, expected, { relative: 1e-3 });
    expect(fit.checks).toEqual([{ name: "continuous values of reaction", passed: true }]);
    expect(copnn(sleep, { formula: "reaction ~ days", hidden: [2], epochs: 2 }).covariance).toBeUndefined();
  });

  test("names a prediction's mean and its interval for a new observation", () => {
    const fit = linear(sleep, "reaction ~ days + (1 | subject)");
    const unseen = { days: [0], subject: [1] };
    const [row] = copnn.predict(fit, unseen);
    const reach = 1.959964 * Math.sqrt(1296.87 + 954.528);
    const named = [row.estimate, row.predictionLower, row.predictionUpper];
    expectClose(named, [251.4051, 251.4051 - reach, 251.4051 + reach], { relative: 1e-5 });
    expect(named).toEqual([row.mean, row.lower, row.upper]);
  });

  test.each(
    Object.entries({
      normal: 897.290307,
      laplace: 903.50477,
      gumbel: 913.092692,
      loggamma: 948.369002,
      logistic: 895.628284,
      skewnorm: 895.866381,
      gaussmix: 1136.302286,
    }),
  )("the %s likelihood has its reference value", (name, expected) => {
    const layout = {
      n: 180,
      terms: [{ levels: 18, blocks: [0] }],
      codes: [new Int32Array(sample(180, (i) => Math.floor(i / 10)))],
      z: [new Float64Array(180).fill(1)],
    };
    const loss = copulaLoss(layout, new Float64Array(sleep.reaction), new Marginal(name));
    const means = Float64Array.from(sleep.days, (days) => 250 + 10 * days);
    expectClose(
      loss(means, new Float64Array([Math.sqrt(1300), Math.log(950) / 2]), means.slice(), new Float64Array(2)),
      expected,
      { absolute: 1e-5 },
    );
  });

  test.each(MARGINALS)(
    "the %s fit converges, and an outlier 50 deviations out has a finite log density",
    (marginal) => {
      const fit = linear(sleep, "reaction ~ days + (1 | subject)", { marginal });
      expect(fit.warnings).toEqual([]);
      const far = copnn.predict(fit, { days: [0], subject: [308] }, { at: [-2600, 3100] });
      expect(pluck(far, "logDensity").every(Number.isFinite)).toBe(true);
    },
  );
});

test.each(MARGINALS)("the %s marginal is standardised, and a row's law agrees with its density", (name) => {
  const rule = gaussLegendre(40);
  const over = (f, to = 20) =>
    sample(80, (k) => ((to + 20) / 80) * integrate((t) => f(-20 + ((to + 20) * (k + t)) / 80), rule)).reduce(
      (a, b) => a + b,
    );
  const marginal = new Marginal(name);
  expectClose(
    [0, 1, 2].map((power) => over((e) => e ** power * Math.exp(marginal.at(e).logDensity))),
    [1, 0, 1],
    { absolute: 1e-6 },
  );
  const [law] = copulaPredictor(name)({ center: 1, scale: 0.8, scoreMean: 0.4, scoreSd: 0.6 }).margins;
  const density = (y) => Math.exp(law.logDensity(y)) || 0;
  const { mean, sd } = law.moments();
  expectClose(
    [over((y) => y * density(y)), over((y) => (y - mean) ** 2 * density(y)), over(density, law.quantile(0.8))],
    [mean, sd * sd, 0.8],
    { absolute: 1e-4 },
  );
});

describe("slopes, a crossed factor with slopes, and a field together", () => {
  const [n, random] = [40, new Random(1)];
  const places = Array.from({ length: 7 }, () => [random.normal(), random.normal()]);
  const terms = [
    { levels: 6, blocks: [0, 0] },
    { levels: 4, blocks: [0, 0] },
    { levels: 7, blocks: [0], sites: { places, knots: [...places.keys()] } },
  ];
  const layoutOf = (chosen) => ({
    n,
    terms: chosen,
    codes: chosen.map(({ levels }) => new Int32Array(sample(n, () => random.integer(levels)))),
    z: chosen.map(({ blocks: { length } }) => sample(n * length, (at) => (at % length ? random.normal() : 1))),
  });
  const layout = layoutOf(terms);
  const parameters = [0.8, 0.3, 0.5, 0.6, -0.2, 0.4, 0.7, -0.1];
  const y = sample(n, () => random.normal());
  const design = fromColumns([y.map(() => 1), y.map(() => random.normal())]);

  test.each([
    ["all", layout, parameters],
    ["the field alone", layoutOf(terms.slice(2)), parameters.slice(6)],
  ])("the likelihood and a prediction equal dense algebra: %s", (_, own, given) => {
    const covariance = new Covariance(own.terms, given);
    const all = new Float64Array([...given, Math.log(0.9)]);
    const between = (i) => sample(n, (j) => covariance.between(own, i, j));
    const root = cholesky(
      matrix(
        n,
        n,
        sample(n * n, (at) => between(Math.floor(at / n))[at % n] + (at % (n + 1) ? 0 : 0.81)),
      ),
    );
    const dense = (dot(y, choleskySolve(root, y)) + choleskyLogDeterminant(root) + n * Math.log(2 * Math.PI)) / 2;
    expectClose(copulaLoss(own, y, new Marginal("normal"))(new Float64Array(n), all, y.slice(), all.slice()), dense, {
      absolute: 1e-5,
    });

    const equations = equationsAt(momentsOf(own), own, all);
    const pull = choleskySolve(root, between(0));
    for (const asNew of [false, true]) {
      const loadings = own.terms.map(({ blocks, sites }, t) => ({
        level: sites && asNew ? -1 : own.codes[t][0],
        z: own.z[t].subarray(0, blocks.length),
        place: sites?.places[own.codes[t][0]],
      }));
      const { mean, variance } = equations.randomPart(loadings, equations.solve(levelSums(own, y)));
      expectClose([mean, variance], [dot(pull, y), between(0)[0] - dot(pull, between(0))], { absolute: 1e-5 });
    }
  });

  test.each([...MARGINALS, "binary"])("the %s gradient equals finite differences", (name) => {
    const problem =
      name === "binary"
        ? { layout, y: y.map((value) => Number(value > 0)), marginal: "normal", pairs: choosePairs(layout, 3, random) }
        : { layout, y, marginal: name };
    const point = new Float64Array([0.1, -0.2, ...parameters, ...(problem.pairs ? [] : [0.1])]);
    const [f, gradient] = [objective(problem, { design }), point.slice()];
    f(point, gradient);
    expectClose(
      gradient,
      numericalGradient((at) => f(at, at.slice()), point),
      { absolute: 1e-6 },
    );
  });

  test("a network's loss of single rows has the slopes of the whole likelihood", () => {
    const [all, means, slopes] = [new Float64Array([...parameters, 0.1]), y.map((value) => value / 3), y.slice()];
    copulaLoss(layout, y, new Marginal("gumbel"))(means, all, slopes, all.slice());
    const conditioner = conditionerOf({ layout, y, marginal: "gumbel" }, all);
    conditioner.update(means);
    expectClose(
      means.map((mean, i) => (conditioner.loss(i, mean), conditioner.slope)),
      slopes,
      { absolute: 1e-10 },
    );
  });
});

describe("a binary response", () => {
  test("has the reference pairwise fit, and predicts as quadrature does", () => {
    const fit = linear(bacteria, "y ~ active + week + (1 | id)", { bootstrap: 50 });
    const { pairs, pairwiseLogLik, correlation } = fit.statistics;
    expectClose([pairs, pairwiseLogLik, correlation], [394, -359.4809, 0.28426], { absolute: 1e-3 });
    const [intercept, active, week] = pluck(fit.coefficients, "estimate");
    expectClose(
      [intercept, active, week].map((value) => value * Math.sqrt(1 - correlation)),
      [1.53035, -0.54366, -0.06822],
      { absolute: 1e-3 },
    );

    const rows = [...bacteria.id.keys()].filter((i) => bacteria.id[i] === "X02");
    const chance = (i, z) =>
      normalCdf(intercept + active * bacteria.active[i] + week * bacteria.week[i] + Math.sqrt(variances(fit)[0]) * z);
    const posterior = (z) =>
      rows.reduce((product, i) => product * (bacteria.y[i] ? chance(i, z) : 1 - chance(i, z)), normalDensity(z));
    const rule = gaussLegendre(80, -7, 7);
    const exact = integrate((z) => posterior(z) * chance(rows[0], z), rule) / integrate(posterior, rule);
    expectClose(copnn.predict(fit, bacteria)[rows[0]]["probability[1]"], exact, { absolute: 1e-3 });
  });

  test("has the mean squared error of its probability as its Brier score", () => {
    const fit = linear(bacteria, "y ~ active + week");
    const squares = copnn.predict(fit, bacteria).map((row, i) => (row["probability[1]"] - bacteria.y[i]) ** 2);
    const expected = squares.reduce((a, b) => a + b) / squares.length;
    const { brier, summedBrier } = copnn.score(fit, bacteria).statistics;
    expectClose([brier, summedBrier], [expected, 2 * expected]);
  });

  test.each([
    [["control", "case"], undefined],
    [["no", "yes"], undefined],
    [[1, 2], undefined],
    [["well", "ill"], "ill"],
    [[1, 0], 0],
    [[true, false], false],
  ])("a response of %j with the case %s is read as 0 and 1", (levels, given) => {
    const coded = { ...bacteria, y: bacteria.y.map((event) => levels[event]) };
    const formula = "y ~ active + week + (1 | id)";
    const fit = linear(coded, formula, { bootstrap: 20, case: given });
    const plain = linear(bacteria, formula, { bootstrap: 20 });
    expect(fit.coefficients).toEqual(plain.coefficients);
    expect(copnn.score(fit, coded).statistics).toEqual(copnn.score(plain, bacteria).statistics);
    const event = typeof given === "boolean" ? "FALSE" : levels[1];
    expect(pluck(copnn.predict(fit, coded), `probability[${event}]`)).toEqual(
      pluck(copnn.predict(plain, bacteria), "probability[1]"),
    );
  });

  test("refuses a case that is no level, or that has no classes", () => {
    expect(() => linear(bacteria, "y ~ week", { case: 2 })).toThrow(/y is never "2"/);
    expect(() => linear(sleep, "reaction ~ days", { case: 1 })).toThrow(/needs a response of two values/);
  });

  test("warns of separation", () => {
    expect(warningCodes(linear({ ...bacteria, y: bacteria.week.map((week) => week > 3) }, "y ~ week"))).toContain(
      "separation",
    );
  });
});

describe("other structures", () => {
  test("nesting is a term for each depth, and a variance of 0 is told", () => {
    const half = sleep.days.map((days) => days % 2);
    const nested = linear({ ...sleep, half }, "reaction ~ days + (1 | subject/half)");
    expect(pluck(nested.tables.variances, "group")).toEqual(["subject:half", "subject", "residual"]);
    expectClose(nested.statistics.logLik, -897.03932, { absolute: 1e-4 });
    expect(warningCodes(nested)).toEqual(["boundary"]);
  });

  test("cross-validation finds two-humped errors, and their correlation", () => {
    const { data } = simulate(copnn, { design: "gaussmix", n: 1000 });
    const total = data.x1.map((_, i) => [1, 2, 3, 4, 5, 6, 7, 8, 9, 10].reduce((sum, j) => sum + data[`x${j}`][i], 0));
    const fit = linear({ ...data, total }, "y ~ I(total * cos(total)) + x1:x2 + (1 | group)", {
      marginal: "cv",
      folds: 2,
    });
    expect(fit.model.marginal).toBe("gaussmix");
    expectClose(fit.statistics.correlation, 0.5, { absolute: 0.1 });
  });

  test.each(["laplace", "binary"])("a network beats a linear mean on the %s design", (design) => {
    const { data, truth } = simulate(copnn, { design, n: 5000 });
    const options = {
      ...copnn.simulator.designs[design].options,
      folds: 3,
      partners: 3,
      bootstrap: 20,
      learningRate: 0.01,
    };
    const [network, plain] = [[32, 16], [0]].map((hidden) => truth.measure(copnn(data, { ...options, hidden })));
    if (design === "binary") expect(network.heldOutAuc).toBeGreaterThan(plain.heldOutAuc + 0.05);
    else expect(network.heldOutMse).toBeLessThan(0.6 * plain.heldOutMse);
  });

  test("a field's range is found in the coordinates' units", () => {
    const random = new Random(2);
    const east = sample(300, (i) => 100 * (i % 30));
    const fit = linear({ east, y: east.map((value) => Math.sin(value / 300) + 0.3 * random.normal()) }, "y ~ 1", {
      spatial: "~ east",
    });
    expect(fit.warnings).toEqual([]);
    expect(fit.checks).toContainEqual({ name: "enough knots", passed: true });
    expect(variances(fit)[1]).toBeGreaterThan(300);
    expect(variances(fit)[1]).toBeLessThan(1200);
    expectClose(copnn.predict(fit, { east: [450] })[0].mean, Math.sin(1.5), { absolute: 0.15 });
  });

  test.each([
    ["reaction ~ days + (1 | reaction:days)", /own level/],
    ["reaction ~ days + (1 | subject) + (1 | subject + days)", /not a grouping/],
    ["reaction ~ days + (days | subject) + (1 | subject)", /collinear or repeated/],
    ["reaction ~ days - 1", /always has an intercept/],
    ["factor(days) ~ reaction", /10 classes/],
  ])("%s is refused", (formula, message) => {
    expect(() => linear(sleep, formula)).toThrow(message);
  });
});
