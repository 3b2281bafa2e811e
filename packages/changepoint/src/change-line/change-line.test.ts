import { expectClose, pluck, sharedData, sharedTest, studyData, warningCodes } from "@estimand/conformance";
import { mean, quantile, Random, sample, standardDeviation } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { errorCode } from "../data/studies.fixture";
import { changeLine } from "./estimator";

const prostate = studyData("prostate");
const fitProstate = (formula, options) => changeLine(prostate, { formula, minGroup: 10, draws: 0, ...options });
const squares = (y) => y.reduce((total, value) => total + (value - mean(y)) ** 2, 0);

test("one covariate: the exact scan", () => {
  const fit = fitProstate("lpsa ~ lcavol", { draws: 99 });
  const { likelihoodRatio, threshold, above } = fit.statistics;
  expectClose([likelihoodRatio, threshold, above], [41.50022, 2.46165, 21], { absolute: 1e-5 });
  expectClose(
    fit.tables.groups.flatMap((group) => [group.mean, group.variance]),
    [2.122744, 0.885094, 3.765477, 0.773775],
  );
  expect(fit.tests[0]).toMatchObject({ statistic: likelihoodRatio, pValue: 0.01 });
  expect(warningCodes(fit)).toEqual(["smooth-effect"]);
});

test("two covariates: the global maximum, which no sieve exceeds", () => {
  const { statistics } = fitProstate("lpsa ~ lcavol + lweight");
  expectClose([statistics.likelihoodRatio, statistics.above, statistics.below], [55.45598, 61, 36], { absolute: 1e-5 });
  for (const sieve of ["simple", "sir", "linear"])
    expect(fitProstate("lpsa ~ lcavol + lweight", { sieve }).statistics.likelihoodRatio).toBeLessThan(55.45599);
});

test("the sweep is exact on a grid, where points repeat and lie in line", () => {
  const random = new Random(2);
  for (let run = 0; run < 6; run++) {
    const data = {
      a: sample(40, () => random.integer(4)),
      b: sample(40, () => random.integer(4)),
      y: sample(40, () => random.normal()),
    };
    const along = (angle) =>
      changeLine(
        { y: data.y, x: data.a.map((a, i) => a * Math.cos(angle) + data.b[i] * Math.sin(angle)) },
        { formula: "y ~ x", draws: 0 },
      ).statistics.likelihoodRatio;
    const best = Math.max(...sample(36, (k) => along(((k + 0.3) * Math.PI) / 36)));
    expectClose(changeLine(data, { formula: "y ~ a + b", draws: 0 }).statistics.likelihoodRatio, best);
  }
});

test("equal variances give the least-squares stump, and the outcome's units change nothing", () => {
  const { lcavol, lpsa } = prostate;
  const splits = lcavol.map((cut) => [lpsa.filter((_, i) => lcavol[i] < cut), lpsa.filter((_, i) => lcavol[i] >= cut)]);
  const least = Math.min(
    ...splits
      .filter((parts) => parts.every((part) => part.length >= 10))
      .map(([low, high]) => squares(low) + squares(high)),
  );
  expectClose(
    fitProstate("lpsa ~ lcavol", { equalVariances: true }).statistics.likelihoodRatio,
    97 * Math.log(squares(lpsa) / least),
  );
  const [plain, moved] = ["lpsa", "I(1000 + 3 * lpsa)"].map((y) =>
    fitProstate(`${y} ~ lcavol + age + lcp`, { directions: 200 }),
  );
  expect(pluck(moved.tables.memberships, "side")).toEqual(pluck(plain.tables.memberships, "side"));
});

test("prostate: the high group holds every man with seminal vesicle invasion, and predictions repeat the fit", () => {
  const fit = fitProstate("lpsa ~ .", { polish: 0 });
  const sides = pluck(fit.tables.memberships, "side");
  expect(sides.filter((side, i) => prostate.svi[i] === 1 && side === "above")).toHaveLength(21);
  expectClose(pluck(fit.tables.groups, "mean"), [1.5, 3.2], { absolute: 0.15 });
  expectClose(pluck(changeLine.predict(fit, prostate), "distance"), pluck(fit.tables.memberships, "distance"), {
    absolute: 1e-9,
  });
  expectClose(97 * changeLine.score(fit, prostate).statistics.meanLogLik, fit.statistics.logLik);
});

test.each([
  ["separated", 0.186],
  ["overlapping", 0.224],
])("plain inverse regression in the %s design is as far off as in the paper", (design, distance) => {
  const { generate, options } = changeLine.simulator.designs[design];
  const random = new Random(3);
  const distances = sample(100, () => {
    const { data, truth } = generate(100, random);
    return truth.measure(changeLine(data, { ...options, sieve: "sir", minGroup: 2, draws: 0 })).normalDistance;
  });
  expectClose(mean(distances), distance, { absolute: 0.03 });
});

sharedTest("Cleveland: heart rate alone teaches a rule for disease", () => {
  const fit = changeLine(sharedData("cleveland-heart"), {
    formula: "thalach ~ .",
    label: "class > 0",
    directions: 700,
    polish: 0,
    draws: 0,
  });
  expect(1 - fit.statistics.crossValidatedAccuracy).toBeLessThanOrEqual(0.28);
  expect(pluck(fit.tables.groups, "label")).toEqual(["TRUE", "FALSE"]);
});

test("Pima: insulin teaches a rule for the women in whom it was not measured", () => {
  const { insulin, diabetes, ...measured } = studyData("pima-diabetes");
  const names = Object.keys(measured);
  const isKnown = (name, i) => name === "pregnant" || measured[name][i] > 0;
  const spreads = names.map((name) => standardDeviation(measured[name].filter((_, i) => isKnown(name, i))));
  const complete = [...insulin.keys()].filter((i) => names.every((name) => isKnown(name, i)));
  const rows = insulin.map((value, i) => {
    const gap = (k) =>
      names.reduce(
        (total, name, j) =>
          total + (isKnown(name, i) ? ((measured[name][i] - measured[name][k]) / spreads[j]) ** 2 : 0),
        0,
      );
    const nearest = complete
      .map((k) => [gap(k), k])
      .sort(([a], [b]) => a - b)
      .slice(0, 3);
    const filled = names.map((name) => [
      name,
      isKnown(name, i) ? measured[name][i] : mean(nearest.map(([, k]) => measured[name][k])),
    ]);
    return { ...Object.fromEntries(filled), insulin: value, diabetes: diabetes[i] };
  });
  const heldOut = rows.filter((row) => row.insulin === 0);
  const errors = sample(5, (seed) => {
    const fit = changeLine(rows, {
      formula: "insulin ~ . - diabetes",
      subset: "insulin > 0",
      directions: 1500,
      polish: 0,
      draws: 0,
      seed,
    });
    return mean(
      changeLine.predict(fit, heldOut).map(({ side }, i) => Number((side === "above") !== (heldOut[i].diabetes === 1))),
    );
  });
  expect(quantile(errors, 0.5)).toBeLessThanOrEqual(0.3);
});

test("noise gives a large likelihood ratio, and a warning", () => {
  const { data } = simulate(changeLine, { design: "null" });
  const fit = changeLine(data, { formula: "y ~ . - side", draws: 39, bootstrap: 10 });
  expect(fit.statistics.likelihoodRatio).toBeGreaterThan(12);
  expect(warningCodes(fit)).toContain("no-subgroup");
  expect(fit.statistics.meanStability).toBeLessThan(0.9);
});

test("faults are named, and components rescue n ≤ p", () => {
  const { data } = simulate(changeLine, { design: "separated-25", n: 20 });
  expect(errorCode(() => changeLine(data, { formula: "y ~ ." }))).toBe("too-few-rows");
  expect(changeLine(data, { formula: "y ~ .", components: 3, draws: 0 }).tables.plane).toHaveLength(26);
  expect(errorCode(() => fitProstate("lpsa ~ svi", { minGroup: 30 }))).toBe("no-split");
  expect(errorCode(() => fitProstate("svi ~ age"))).toBe("constant-outcome");
  expect(warningCodes(fitProstate("pgg45 ~ age"))).toContain("tied-outcome");
});
