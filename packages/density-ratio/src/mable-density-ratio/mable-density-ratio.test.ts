import { mableDensity } from "@estimand/bernstein";
import {
  columnsOf,
  expectClose,
  expectCovariance,
  numericalGradient,
  pluck,
  referenceValues,
  sharedData,
  sharedTest,
  studyData,
  warningCodes,
} from "@estimand/conformance";
import { dot } from "@estimand/core-linalg";
import { gaussLegendre, integrate, mean } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { expect, test } from "vitest";
import csv from "../data/chd.csv?raw";
import { mableDensityRatio } from "./estimator";
import { integralsAt, profileLikelihood, summarise } from "./likelihood";
import { tiltFunction } from "./tilt";

const chd = columnsOf(csv);
const base = { formula: "chd ~ age", support: [20, 70], bootstrap: 0 };
const estimates = (fit) => pluck(fit.coefficients, "estimate");
const errors = (fit) => pluck(fit.coefficients, "stdError");
/** Published log-likelihoods are on the unit interval. */
const onUnitScale = ({ n, model, statistics }, logLik = statistics.logLik) =>
  logLik + n * Math.log(model.tilt.support[1] - model.tilt.support[0]);
const path = (fit) => fit.tables.degreePath.map(({ logLik }) => onUnitScale(fit, logLik));

test("a group named case is the case, though it sorts first", () => {
  const named = { ...chd, chd: chd.chd.map((ill) => (ill ? "case" : "control")) };
  const expected = estimates(mableDensityRatio(chd, base));
  expect(estimates(mableDensityRatio(named, base))).toEqual(expected);
  expect(estimates(mableDensityRatio(named, { ...base, reference: "case" }))[1]).toBeLessThan(0);
});

test("coronary heart disease, as Guan (2021) and mable 4.1.1", () => {
  const fit = mableDensityRatio(chd, base);
  expect([fit.statistics.degree, fit.tables.degreePath.at(-1).degree, fit.model.baseline]).toEqual([3, 14, 0]);
  expectClose(estimates(fit), [-5.040066, 0.1111687], { relative: 1e-6 });
  expectClose(fit.model.weights, [0.09686, 0.89834, 0, 0.0048], { absolute: 1e-5 });
  expectClose(onUnitScale(fit), 24.41264, { absolute: 1e-5 });
  expectClose(errors(fit), [0.85928, 0.017197], { relative: 1e-4 });
  expectClose(pluck(fit.tables.logistic, "estimate"), [-5.027602, 0.1109211]);
  expect(warningCodes(fit)).toEqual([]);
  expect(mableDensityRatio(chd, { ...base, degreeRange: [1, 20] }).statistics.degree).toBe(3);
});

test("draws from the fit give the paper's errors, and resampled rows give larger ones", () => {
  const [model, cases] = ["model", "cases"].map((resample) =>
    mableDensityRatio(chd, { ...base, degree: 3, bootstrap: 500, resample }),
  );
  expectClose(errors(model), [0.945, 0.02], { relative: 0.15 });
  expect(errors(cases)[1]).toBeGreaterThan(errors(model)[1]);
});

test("held coefficients give the profile fit, and at zero the pooled one-sample fit", () => {
  const profile = mableDensityRatio(chd, { ...base, degree: 3, fixed: "logistic" });
  expectClose(onUnitScale(profile), 24.412532, { absolute: 1e-6 });
  expectClose(estimates(profile), pluck(profile.tables.logistic, "estimate"));
  const untilted = mableDensityRatio(chd, { ...base, degree: 7, fixed: [0, 0] });
  const pooled = mableDensity(chd, { ...base, formula: "~ age", degree: 7 });
  expectClose(untilted.model.weights, pooled.model.weights, { absolute: 1e-6 });
  expectClose(untilted.statistics.logLik, pooled.statistics.logLik);
});

test("coefficients are of case against control, whichever is the baseline", () => {
  const fit = mableDensityRatio(chd, { ...base, degree: 5, baseline: "case" });
  const swapped = mableDensityRatio(chd, { ...base, degree: 5, baseline: "control", reference: "1" });
  expect(estimates(fit)[1]).toBeGreaterThan(0);
  expectClose(
    estimates(swapped),
    estimates(fit).map((value) => -value),
  );
  const [control, diseased] = pluck(mableDensityRatio.predict(fit, undefined, { at: [50] }), "density");
  expectClose(Math.log(diseased / control), dot(estimates(fit), [1, 50]));
  const held = mableDensityRatio(chd, { ...base, degree: 5, baseline: "case", fixed: estimates(fit) });
  expectClose(held.statistics.logLik, fit.statistics.logLik);
});

test("every maximum of the heart data from degree 1 to 20", () => {
  const { loglikForDegrees1to20 } = referenceValues("mable-density-ratio").chd.optimum;
  expectClose(path(mableDensityRatio(chd, { ...base, degreeRange: [1, 20] })), loglikForDegrees1to20, {
    absolute: 1e-5,
  });
});

test("the pancreatic marker, where the cases are the baseline", () => {
  const options = { formula: "status ~ log(ca199) + I(log(ca199)^2)", variable: "log(ca199)", bootstrap: 0 };
  const fit = mableDensityRatio(studyData("pancreatic-biomarkers"), { ...options, degree: 3 });
  expect(fit.model.baseline).toBe(1);
  expectClose(estimates(fit), [0.0424, -1.67492, 0.43381], { absolute: 1e-4 });
  expectClose(fit.model.weights, [0.0975, 0.4283, 0.3856, 0.0887], { absolute: 0.001 });
  expectClose(onUnitScale(fit), 54.60312, { absolute: 1e-5 });
  const searched = mableDensityRatio(studyData("pancreatic-biomarkers"), { ...options, degreeRange: [1, 20] });
  expectClose(path(searched), referenceValues("mable-density-ratio").pancreatic.optimum.loglikForDegrees1to20, {
    absolute: 1e-4,
  });
});

test("a tilt too sharp to integrate is refused, with the way out", () => {
  const fitting = () =>
    mableDensityRatio(studyData("pancreatic-biomarkers"), { formula: "status ~ log(ca199)", bootstrap: 0 });
  expect(fitting).toThrow(/integrates to 0\.\d+.*give its logarithm as the option variable/);
});

sharedTest("the melanoma scores, whose likelihood has a second maximum", () => {
  const fitAt = (degree) =>
    mableDensityRatio(sharedData("melanoma-scores"), {
      formula: "melanoma ~ score",
      support: [-6.5, 5],
      baseline: "control",
      degree,
      bootstrap: 0,
    });
  expectClose(
    [fitAt(2), fitAt(10)].map((fit) => onUnitScale(fit)),
    [19.0546, 38.70262],
    { absolute: 1e-4 },
  );
  expectClose(
    [...estimates(fitAt(10)), ...fitAt(10).model.weights.slice(2, 5)],
    [0.881, 1.018, 0.3015, 0.1462, 0.5523],
    { absolute: 0.001 },
  );
});

test("two normal samples of 500", () => {
  const fit = mableDensityRatio(studyData("two-normals-sim-1000"), {
    formula: "group ~ x",
    support: [-4, 5],
    baseline: "control",
    degree: 18,
    bootstrap: 0,
  });
  expectClose([...estimates(fit), onUnitScale(fit)], [-0.48248, 0.952, 799.27465], { absolute: 1e-5 });
});

test("the maximum never falls with the degree, both densities integrate to 1, and the tilted mean is the sample's", () => {
  fc.assert(
    fc.property(fc.nat(), fc.constantFrom("normal", "null", "exponential"), (seed, design) => {
      const { data, options } = simulate(mableDensityRatio, { design, seed });
      const fit = mableDensityRatio(data, { ...options, baseline: "control", degreeRange: [1, 15], bootstrap: 0 });
      expect(fit.convergence.converged).toBe(true);
      expect(path(fit).filter((logLik, k, all) => logLik < all[k - 1] - 1e-6)).toEqual([]);
      const { nodes, weights } = gaussLegendre(60, ...options.support);
      const [control, tilted] = ["0", "1"].map((sample) =>
        pluck(mableDensityRatio.predict(fit, undefined, { at: [...nodes], sample }), "density"),
      );
      const moments = [control, tilted, tilted.map((height, i) => height * nodes[i])].map((heights) =>
        dot(heights, weights),
      );
      expectClose(moments, [1, 1, mean(data.x.filter((_, i) => data.group[i] === 1))], { absolute: 1e-6 });
    }),
    { seed: 1, numRuns: 20 },
  );
});

test("the profile likelihood's derivatives are its finite differences", () => {
  const tiltAt = tiltFunction({ support: [20, 70], terms: [{ expression: ".x", center: 45, scale: 12 }] });
  const units = [0, 1].map((status) => chd.age.filter((_, i) => chd.chd[i] === status).map((age) => (age - 20) / 50));
  const profile = profileLikelihood(
    summarise(units, tiltAt),
    integralsAt(6, tiltAt, { zeroAtLower: false, zeroAtUpper: false }),
  );
  const at = Float64Array.of(0.1, 1);
  expectClose(
    profile(at).gradient,
    numericalGradient((alpha) => profile(alpha).value, at, 1e-4),
    { relative: 1e-4 },
  );
  const curvature = [0, 1].map((j) => numericalGradient((alpha) => -profile(alpha).gradient[j], at, 1e-3));
  expectClose(profile(at).information.data, curvature, { relative: 2e-3, absolute: 0.01 });
});

test.each(["0", "1"])("density, distribution function, quantiles and draws of group %s agree", (sample) => {
  const fit = mableDensityRatio(chd, { ...base, degree: 4, bootstrap: 40 });
  const ask = (asked) => mableDensityRatio.predict(fit, undefined, { ...asked, sample });
  const [{ quantile, lower, upper }] = ask({ probabilities: [0.3] });
  expectClose(
    integrate((x) => ask({ at: [x] })[0].density, gaussLegendre(20, 20, quantile)),
    0.3,
  );
  expectClose(ask({ at: [quantile] })[0].cdf, 0.3);
  expectClose(mean(ask({ draws: 20_000 }).map(({ x }) => Number(x < quantile))), 0.3, { absolute: 0.01 });
  expect(lower < quantile && quantile < upper).toBe(true);
});

test("faults are named", () => {
  const fitting = (options) => () => mableDensityRatio(chd, { ...base, ...options });
  expect(fitting({ formula: "I(age > 45) ~ age" })).toThrow(/samples are separated/);
  expect(fitting({ support: [25, 70] })).toThrow(/age must lie in the support \[25, 70\]/);
  expect(fitting({ formula: "chd ~ log(age - 30)" })).toThrow(/log\(age - 30\)/);
  expect(fitting({ formula: "chd ~ log(age)", support: [-5, 70] })).toThrow(/undefined on part of the support/);
  expect(fitting({ formula: "chd ~ age + I(age * chd)" })).toThrow(/function of the one variable/);
  expect(fitting({ formula: "age ~ chd" })).toThrow(/must have 2 values/);
  expect(fitting({ fixed: [5, 1], degree: 3 })).toThrow(/integrates to 1 under these coefficients/);
  expect(warningCodes(fitting({ formula: "chd ~ age + I(2 * age)" })())).toEqual(["collinear"]);
  expect(warningCodes(fitting({ support: [0, 200], degree: 1 })())).toContain("poor-fit");
});

test("held at logistic regression, the covariance is that of R's glm, less what fixed sizes take from the intercept", () => {
  const glm = [
    [1.2851728356 - 1 / 57 - 1 / 43, -0.0266770195],
    [-0.0266770195, 0.0005788757],
  ];
  for (const baseline of ["control", "case"])
    expectClose(mableDensityRatio(chd, { ...base, fixed: "logistic", baseline }).covariance.matrix, glm, {
      relative: 1e-6,
    });
});

test("the bootstrap's covariance is that of its draws, in the data's units", () => {
  const { covariance, model } = mableDensityRatio(chd, { ...base, degree: 3, bootstrap: 30 });
  const [{ center, scale }] = model.tilt.terms;
  const slopes = model.draws.map(({ alpha }) => alpha[1] / scale);
  const intercepts = model.draws.map(({ alpha }, b) => alpha[0] - center * slopes[b]);
  expectClose(covariance.matrix[0][1], (dot(intercepts, slopes) - 30 * mean(intercepts) * mean(slopes)) / 29);
});

test("the covariance comes from the information without a bootstrap, and given coefficients have none", () => {
  const fit = mableDensityRatio(chd, { ...base, degree: 3 });
  expectCovariance(fit);
  expect(fit.covariance.matrix[0][1]).toBeLessThan(0);
  const given = mableDensityRatio(chd, { ...base, degree: 3, fixed: estimates(fit) });
  expect(given.covariance.matrix.flat()).toEqual([NaN, NaN, NaN, NaN]);
});

test("the resample model is parametric", () => {
  const [model, parametric, cases] = ["model", "parametric", "cases"].map((resample) =>
    mableDensityRatio(chd, { ...base, degree: 3, bootstrap: 10, resample }),
  );
  expect(model.options.resample).toBe("model");
  expect([parametric.coefficients, parametric.notes]).toEqual([model.coefficients, model.notes]);
  expect(errors(parametric)).not.toEqual(errors(cases));
});

test("with one group as the baseline, exchanging the control and the case only turns the signs", () => {
  const fit = mableDensityRatio(chd, { ...base, baseline: "control" });
  const exchanged = mableDensityRatio(chd, { ...base, reference: "1", baseline: "case" });
  expectClose(
    estimates(exchanged).map((estimate) => -estimate),
    estimates(fit),
  );
  expectClose(exchanged.covariance.matrix, fit.covariance.matrix);
});
