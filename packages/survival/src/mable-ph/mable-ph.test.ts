import { mableDensity } from "@estimand/bernstein";
import { expectClose, numericalGradient, pluck, studyData, warningCodes } from "@estimand/conformance";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cox } from "../cox/estimator";
import { mablePh } from "./estimator";
import { BernsteinPhLikelihood } from "./likelihood";

const heart = studyData("stanford-heart");
const cosmesis = studyData("breast-cosmesis");
const surgery = "Surv(futime, fustat) ~ surgery";
const intervals = (terms) => `Surv(left, right, type = 'interval2') ~ ${terms}`;

function expectFit(fit, slopes, stdErrors, logLik) {
  expectClose(pluck(fit.coefficients, "estimate"), slopes, { absolute: 2e-5 });
  expectClose(pluck(fit.coefficients, "stdError"), stdErrors, { relative: 1e-3 });
  expectClose(fit.statistics.logLik, logLik, { absolute: 1e-4 });
  expect(fit.convergence.gap).toBeLessThan(1e-6);
}

describe("Guan (2021)", () => {
  test("Stanford heart, with the corrected and the paper's errors", () => {
    const fit = mablePh(heart, { formula: surgery, degree: 14 });
    expectFit(fit, -0.95149, 0.3286, -487.95482);
    expect(pluck(fit.tables.components, "component")).toEqual([0, 7, 11, 15]);
    expectClose(pluck(fit.tables.components, "weight"), [0.40849, 0.14647, 0.03827, 0.40677], { absolute: 1e-4 });
    expectFit(mablePh(heart, { formula: surgery, degree: 14, variance: "paper" }), -0.95149, 0.12309, -487.95482);
  });

  test("the profile fit at Cox's coefficient", () => {
    const { weights } = mablePh(heart, { formula: surgery, degree: 14, fixed: { surgery: -0.74072 } }).model;
    expectClose([weights[0], weights[15]], [0.47049, 0.33936], { absolute: 1e-4 });
  });

  test.each([
    [[1, 30], 12],
    [[1, 40], 13],
    [undefined, 11],
  ])("the degree chosen from %j is %d", (degreeRange, degree) => {
    expect(mablePh(heart, { formula: surgery, degreeRange, settle: false }).statistics.degree).toBe(degree);
  });

  test("the default raises that degree until the coefficient agrees with Cox's", () => {
    expectClose(mablePh(heart, { formula: surgery }).coefficients[0].estimate, -0.74072, { absolute: 0.2 * 0.359 });
  });

  test("the semiparametric estimate is Breslow's, and the paper's degree is warned against", () => {
    const [low, settled] = [14, undefined].map((degree) => mablePh(heart, { formula: surgery, degree }));
    const [peer] = cox(heart, { formula: surgery, ties: "breslow" }).coefficients;
    const [{ estimate, stdError }] = low.tables.semiparametric;
    expectClose([estimate, stdError], [peer.estimate, peer.stdError]);
    expect([warningCodes(low), warningCodes(settled)]).toEqual([["differs-from-semiparametric"], []]);
  });

  test("ovarian cancer", () => {
    const fit = mablePh(studyData("ovarian"), { formula: "Surv(futime, fustat) ~ age", degreeRange: [2, 35] });
    expect(fit.statistics.degree).toBe(23);
    expectFit(fit, 0.17664, 0.0503, -85.73552);
    expectClose(fit.tables.baselineCovariates[0].value, 38.8932);
    expectClose(pluck(mablePh.predict(fit, [{ age: 60 }], { times: [365, 730] }), "survival"), [0.7621, 0.2575], {
      absolute: 1e-4,
    });
  });

  test("six intervals, whose weights need not be unique", () => {
    const data = { left: [0, 0, 0, 1, 1, 2], right: [1, 2, 2, 3, 3, 3] };
    for (const degree of [2, 6])
      expectClose(mablePh(data, { formula: intervals(1), degree }).statistics.logLik, -3.819085);
  });
});

test("breast cosmesis", () => {
  expectFit(mablePh(cosmesis, { formula: intervals("chemo"), degree: 4 }), 0.88554, 0.2874, -143.30848);
  expectClose(
    mablePh(cosmesis, { formula: intervals(1), subset: "chemo == 0", degree: 6 }).statistics.logLik,
    -63.636128,
  );
});

test("a thousand partly interval-censored rows", () => {
  const fit = mablePh(studyData("interval-censored-sim-1000"), { formula: intervals("x1 + x2"), degree: 12 });
  expectFit(fit, [0.46729, -0.48396], [0.04059, 0.04054], -905.0849);
});

describe("identities", () => {
  test("derivatives equal finite differences, for every kind of row", () => {
    const rows = {
      left: Float64Array.of(0, 0.2, 0.5, 0.7),
      right: Float64Array.of(0.3, 0.6, 0.5, Infinity),
      counts: Float64Array.of(1, 2, 3, 1),
      hasTail: true,
    };
    const likelihood = new BernsteinPhLikelihood(rows, 2);
    const [p, theta, all] = [Float64Array.of(0.1, 0.4, 0.3, 0.2), Float64Array.of(0.3, 0.9, 0.5, 1.2), [0, 1, 2, 3]];
    const at = (weights, logRatios) => {
      likelihood.setLogRatios(logRatios);
      return {
        value: likelihood.value(weights),
        gradient: likelihood.gradient(),
        information: likelihood.information(all),
        ...{ rows: likelihood.ratioDerivatives(all) },
      };
    };
    const exact = at(p, theta);
    const tolerance = { absolute: 1e-6 };
    expectClose(
      exact.gradient,
      numericalGradient((q) => at(q, theta).value, p),
      tolerance,
    );
    expectClose(
      exact.information.data,
      all.map((j) => numericalGradient((q) => -at(q, theta).gradient[j], p)),
      tolerance,
    );
    expectClose(
      exact.rows.score,
      numericalGradient((t) => at(p, t).value, theta),
      tolerance,
    );
    expectClose(
      exact.rows.information,
      all.map((i) => numericalGradient((t) => -at(p, t).rows.score[i], theta)[i]),
      tolerance,
    );
    expectClose(
      exact.rows.cross.data,
      all.map((i) => numericalGradient((q) => -at(q, theta).rows.score[i], p)),
      tolerance,
    );
  });

  test("exact times without covariates give mable-density", () => {
    const { futime } = studyData("ovarian");
    const density = mableDensity({ futime }, { formula: "~ futime", support: [0, 1227], degree: 7, bootstrap: 0 });
    expectClose(
      mablePh({ futime }, { formula: "Surv(futime) ~ 1", degree: 7 }).statistics.logLik,
      density.statistics.logLik,
      { absolute: 1e-8 },
    );
  });

  test("rescaling time changes no coefficient", () => {
    const inYears = mablePh(heart, { formula: "Surv(futime / 365, fustat) ~ surgery" });
    expectClose(inYears.coefficients[0].estimate, mablePh(heart, { formula: surgery }).coefficients[0].estimate);
  });

  test("null data, whose maximum may sit on a kink, converge along a path that never falls", () => {
    fc.assert(
      fc.property(fc.nat(), (seed) => {
        const { data, options } = simulate(mablePh, { design: "null", n: 60, seed });
        const fit = mablePh(data, { ...options, degreeRange: [1, 12] });
        expect(
          warningCodes(fit).filter((code) => !["degree-at-boundary", "differs-from-semiparametric"].includes(code)),
        ).toEqual([]);
        const path = pluck(fit.tables.degreePath, "logLik");
        expect(path.filter((logLik, i) => logLik < path[i - 1] - 1e-4)).toEqual([]);
      }),
      { seed: 1, numRuns: 60 },
    );
  });
});

test("faults are named", () => {
  expect(() => mablePh({ left: [1, 5], right: [2, 3] }, { formula: intervals(1) })).toThrow(/row 2 is reversed/);
  expect(() => mablePh(cosmesis, { formula: intervals(1), subset: "right == Inf" })).toThrow(/no events/);
  expect(() => mablePh(cosmesis, { formula: intervals(1), support: 30 })).toThrow(/inside the support/);
  const never = cosmesis.right.map((end, i) => Number(end === Infinity && i % 3 === 0));
  expect(warningCodes(mablePh({ ...cosmesis, never }, { formula: intervals("never"), degree: 4 }))).toContain(
    "monotone-likelihood",
  );
});
