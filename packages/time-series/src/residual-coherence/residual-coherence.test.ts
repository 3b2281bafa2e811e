import { columnsOf, expectClose, pluck, warningCodes } from "@estimand/conformance";
import { Random, sample } from "@estimand/probability";
import { expect, test } from "vitest";
import csv from "../data/fmri-roi.csv?raw";
import { generalisedCoherence } from "./solve";
import { residualCoherence } from "./estimator";

const brain = columnsOf(csv);
const fitOf = (formula, options = {}) =>
  residualCoherence(brain, { formula, difference: 1, standardise: false, ...options });
const random = new Random(5);
const [a, b] = [0, 1].map(() => sample(400, () => random.normal()));

test.each([
  ["LPCC ~ RPCC", {}, [100.1074188, 1.52010127, 1.30878531, 75.3273412, 1.41120964e-38]],
  ["LPCC ~ LPrec", { given: "RPCC" }, [0.11141953, 0.11181203, 0.11024149, -0.003560363, 0.37099017]],
  ["LPCC ~ LCau + RCau", { given: "~ RPCC" }, [0.32530861, 0.2842254, 0.20424204, 0.20114965, 0.33310436]],
  ["LPCC ~ RPCC", { products: [0, 1, 2, 3, 4] }, [0.77775646, 0.83432046, 0.4307625, -0.13131134, 0.48419876]],
])("%s %j matches the reference", (formula, options, expected) => {
  const { statistic, nullMean, nullSd, z, pValue } = fitOf(formula, options).statistics;
  expectClose([statistic, nullMean, nullSd, z, pValue], expected);
});

test("effect sizes match the reference, and are generalised coherences", () => {
  const { candidates } = fitOf("LPCC ~ RPCC", { products: [0, 1, 2, 3, 4] }).tables;
  expectClose(
    pluck(candidates, "residualCoherence"),
    [0.006204189, 0.006661684, 0.002247063, 0.004252425, 0.003659904],
    { relative: 1e-4 },
  );
  const { byFrequency } = fitOf("LPCC ~ RPCC").tables;
  expectClose(generalisedCoherence(pluck(byFrequency, "spectrum")), 2.39446574);
  expectClose(generalisedCoherence(pluck(byFrequency, "coherence"), { norm: Infinity }), 0.71075963);
});

test("forward selection follows the reference path", () => {
  const others = Object.keys(brain)
    .slice(3, 17)
    .filter((name) => name !== "LPCC");
  const { sequence } = fitOf(`LPCC ~ ${others.join(" + ")}`, { select: true, calibration: "normal" }).tables;
  expect(pluck(sequence, "input")).toEqual(["LSupraM", "LPrec", "APHG", "LAng", "LPostPHG"]);
  expectClose(pluck(sequence, "z"), [61.226676, 11.423283, 6.1490516, 6.5515731, 2.0527978]);
});

test("order does not change what is explained, nor direction a test", () => {
  expectClose(
    fitOf("LPCC ~ LAng + LHip + RCau").statistics.explained,
    fitOf("LPCC ~ RCau + LAng + LHip").statistics.explained,
    { relative: 1e-12 },
  );
  expectClose(
    fitOf("LPCC ~ LAng", { given: "LHip" }).statistics.z,
    fitOf("LAng ~ LPCC", { given: "LHip" }).statistics.z,
    { relative: 1e-12 },
  );
  const joint = (calibration) => fitOf("LPCC ~ LAng + LHip", { calibration }).statistics.z;
  expectClose(joint("paper"), joint("normal") / Math.SQRT2);
});

test("with one lag it is the correlation, whose law has the window's moments", () => {
  const { z, explained, df } = residualCoherence(
    { a, b },
    { formula: "a ~ b", maxLag: 1, calibration: "three-moment" },
  ).statistics;
  const [c2, c4, c6] = [2, 4, 6].map((power) => {
    const parzen = (x) => (x < 0.5 ? 1 - 6 * x * x + 6 * x ** 3 : 2 * (1 - x) ** 3);
    return sample(1e4, (k) => parzen((k + 0.5) / 1e4) ** power).reduce((total, value) => total + value) / 5e3;
  });
  expectClose([z, df], [(400 * explained - c2) / Math.sqrt(2 * c4), c4 ** 3 / c6 ** 2]);
});

test("a delay past the window is named, and a longer window finds its filter", () => {
  const y = a.map((value, t) => 0.3 * value + 2 * b.at(t - 6));
  const short = residualCoherence({ y, b }, { formula: "y ~ b" });
  expect(short.warnings).toMatchObject([{ code: "short-window", message: expect.stringContaining("b at lag 6") }]);
  const long = residualCoherence({ y, b }, { formula: "y ~ b", maxLag: 60, divisor: "n" });
  expect(long.warnings).toEqual([]);
  expectClose(long.tables.filters.find(({ lag }) => lag === 6).coefficient, 2, { absolute: 0.2 });
});

test("long memory is named, and prewhitening removes it", () => {
  const [y, x] = [a, b].map((shocks) => {
    let level = 0;
    return shocks.map((shock) => (level = 0.9 * level + shock));
  });
  expect(warningCodes(residualCoherence({ y, x }, { formula: "y ~ x" }))).toEqual(["persistent-series"]);
  const { warnings, checks } = residualCoherence({ y, x }, { formula: "y ~ x", prewhiten: 1 });
  expect(warnings).toEqual([]);
  expect(checks).toContainEqual({ name: "autocorrelation within the window", passed: true });
});

test.each([
  [{ a, b, c: b.map((value) => 3 * value + 1) }, /c duplicates b/],
  [{ a, b: a, c: b }, /a duplicates b/],
  [{ a, b, c: b.map((value, t) => value + a[t]) }, /linear combination/],
  [{ a, b, c: b.map(() => 1) }, /c is constant/],
  [{ a, b, c: b.with(7, NaN) }, /gap in row 8/],
  [{ a: a.slice(0, 9), b: b.slice(0, 9), c: b.slice(1, 10) }, /too short/],
])("refusal %#", (data, message) => expect(() => residualCoherence(data, { formula: "a ~ b + c" })).toThrow(message));
