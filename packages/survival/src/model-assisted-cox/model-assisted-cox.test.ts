import { expectClose, pluck, referenceValues, studyData, warningCodes } from "@estimand/conformance";
import { mean } from "@estimand/probability";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cox } from "../cox/estimator";
import { modelAssistedCox } from "./estimator";

const stanford = studyData("stanford2");
const estimates = (fit) => pluck(fit.coefficients, "estimate");
const summary = (fit) => [estimates(fit), pluck(fit.coefficients, "stdError")];
const formula = "Surv(time, status) ~ age";
const quadratic = {
  formula: "Surv(time, status) ~ I(age - 41.7) + I((age - 41.7)^2)",
  censoringModel: "~ time + I(age - 41.7)",
};
const rossi = (terms) => ({ formula: `Surv(week, arrest) ~ ${terms}`, censoringModel: "~ age + prio - 1" });
const prisoner = { fin: 0, age: 25, race: 1, wexp: 1, mar: 0, paro: 1, prio: 3 };
const allTerms = Object.keys(prisoner).join(" + ");
const CASES = {
  stanford: [() => stanford, quadratic, { age: 51.7 }],
  stanford_missing: [
    () => ({ ...stanford, status: stanford.status.map((value, i) => (stanford.id[i] % 4 ? value : NaN)) }),
    quadratic,
    { age: 51.7 },
  ],
  rossi7: [() => studyData("rossi"), rossi(allTerms), prisoner],
  rossi3: [() => studyData("rossi"), rossi("fin + age + prio"), prisoner],
  pbc: [
    () => studyData("pbc"),
    {
      formula: "Surv(time / 365.25, status == 2) ~ age + log(albumin) + log(bili) + edema + log(protime)",
      censoringModel: "~ I(time / 365.25) + age + log(bili) + edema + log(protime)",
      link: "cauchit",
    },
    { age: 51, albumin: 3.4, bili: 1.8, edema: 0, protime: 10.74 },
  ],
  kidney: [() => studyData("kidney-transplant"), { formula: "Surv(time, delta) ~ age" }, { age: 43 }],
};

describe("reference values", () => {
  test.each(Object.keys(CASES))("%s", (name) => {
    const [load, options, profile] = CASES[name];
    const peer = referenceValues("model-assisted-cox")[name];
    for (const variance of ["paper", "model", "robust"]) {
      const fit = modelAssistedCox(load(), { ...options, variance, draws: 100 });
      const curve = modelAssistedCox.predict(fit, [profile], { times: peer.time });
      expectClose(
        [
          summary(fit),
          pluck(fit.tables.censoringModel, "estimate"),
          fit.tables.censoringModels[0].aic,
          pluck(curve, "cumulativeHazard"),
          pluck(curve, "cumulativeHazardStdError"),
        ],
        [peer.coef, peer[`se_${variance}`], peer.theta, peer.aic_m, peer.cumhaz, peer.se_cumhaz_model],
        { relative: 1e-5 },
      );
    }
  });

  test.each(["pbc", "kidney"])("the bands of %s, which are tighter than Cox's", (name) => {
    const [load, options, at] = CASES[name];
    const peer = referenceValues("model-assisted-cox")[name].band;
    for (const [band, key] of [
      ["equal-precision", "ep"],
      ["hall-wellner", "hw"],
    ]) {
      const settings = { at, band, bandRange: peer.range, draws: 10_000 };
      const [own] = modelAssistedCox(load(), { ...options, ...settings }).tables.bands;
      const [ordinary] = cox(load(), { formula: options.formula, ties: "breslow", ...settings }).tables.bands;
      expectClose([own.critical, ordinary.critical], [peer.q[key], peer.q_cox[key]], { absolute: 0.05 });
      expect([own.area < ordinary.area, own.width < ordinary.width]).toEqual([true, true]);
    }
  });

  test("the links are ranked", () => {
    const { censoringModels } = modelAssistedCox(studyData("pbc"), { ...CASES.pbc[1], link: "auto" }).tables;
    expect(pluck(censoringModels, "link")).toEqual(["logit", "probit", "cauchit", "cloglog"]);
    expectClose(pluck(censoringModels, "aic"), [389.09, 389.19, 391.45, 393.36], { absolute: 0.005 });
  });

  test("Mondal's (2014) table 2.1", () => {
    const fit = modelAssistedCox(stanford, quadratic);
    expectClose([estimates(fit), pluck(fit.tables.cox, "estimate")], [0.042418, 0.0016783, 0.043397, 0.0019722], {
      relative: 5e-5,
    });
  });
});

describe("identities", () => {
  test("it is Breslow's fit with each row split into an event and a censored time", () => {
    fc.assert(
      fc.property(fc.nat(), fc.constantFrom("logit", "probit", "cloglog", "cauchit"), (seed, link) => {
        const { time, status, z } = simulate(modelAssistedCox, { design: "uneven-missing", seed }).data;
        const rounded = time.map((value) => Math.ceil(50 * value));
        const fit = modelAssistedCox(
          { time: rounded, status, z },
          { formula: "Surv(time, status) ~ z", link, fitted: true, draws: 100 },
        );
        const split = fit.tables.fitted.flatMap(({ eventChance }, i) =>
          [1, 0].map((status) => ({ time: rounded[i], z: z[i], status, w: status ? eventChance : 1 - eventChance })),
        );
        expectClose(
          estimates(fit),
          estimates(cox(split, { formula: "Surv(time, status) ~ z", weights: "w", ties: "breslow" })),
          { absolute: 1e-8 },
        );
      }),
      { seed: 1, numRuns: 12 },
    );
  });

  test.each(["age", "1"])(
    "a constant chance scales the hazard of the fit in which all are events, for ~ %s",
    (terms) => {
      const fit = modelAssistedCox(stanford, { formula: `Surv(time, status) ~ ${terms}`, censoringModel: "~ 1" });
      const peer = cox(stanford, { formula: `Surv(time) ~ ${terms}`, ties: "breslow" });
      const hazard = (estimator, each) => estimator.predict(each, [{ age: 30 }], { times: [500] })[0].cumulativeHazard;
      expectClose(
        [estimates(fit), hazard(modelAssistedCox, fit)],
        [estimates(peer), hazard(cox, peer) * mean(stanford.status)],
        { relative: 1e-8 },
      );
    },
  );

  test("Dikta's model is the logit in log time", () => {
    const dikta = modelAssistedCox(stanford, {
      formula,
      censoringModel: "~ a / (a + time^b)",
      start: { a: 10, b: 0.5 },
    });
    expectClose(summary(dikta), summary(modelAssistedCox(stanford, { formula, censoringModel: "~ log(time)" })));
  });

  test("shifting a covariate changes no curve or band", () => {
    const [near, far] = [0, 1e6].map((shift) => {
      const fit = modelAssistedCox(
        { ...stanford, age: stanford.age.map((age) => age + shift) },
        { formula, band: "hall-wellner" },
      );
      return Object.values(modelAssistedCox.predict(fit, [{ age: 50 + shift }], { times: [365] })[0]);
    });
    expectClose(far, near, { relative: 1e-8 });
  });
});

test("a stepwise search drops noise, and keeps an interaction's margins", () => {
  const { censoringModels } = modelAssistedCox(stanford, {
    formula,
    censoringModel: "~ time * age + sin(id)",
    stepwise: true,
    criterion: "bic",
  }).tables;
  expect(censoringModels[0].terms).toBe("~ time + age");
  expect(
    pluck(censoringModels, "terms").filter((terms) => terms.includes(":") && !terms.startsWith("~ time + age")),
  ).toEqual([]);
});

test("the recidivism example is warned against", () => {
  expect(warningCodes(modelAssistedCox(studyData("rossi"), rossi(allTerms)))).toEqual([
    "administrative-censoring",
    "censoring-model-omits",
    "differs-from-cox",
    "censoring-model-misfit",
  ]);
  expect(warningCodes(modelAssistedCox(studyData("rossi"), { formula: rossi(allTerms).formula }))).toEqual([
    "separation",
    "administrative-censoring",
  ]);
});

test("faults are named", () => {
  const withStatus = (status) => () =>
    modelAssistedCox({ ...stanford, status: stanford.time.map(status) }, { formula });
  expect(withStatus(() => 0)).toThrow(/no events/);
  expect(withStatus(() => 1)).toThrow(/no censoring to model/);
  expect(withStatus(() => NaN)).toThrow(/missing in every row/);
  expect(warningCodes(withStatus((time) => Number(time < 500))())).toContain("separation");
  expect(() => modelAssistedCox(stanford, { formula: "Surv(0 * time, time, status) ~ age" })).toThrow(
    /no delayed entry/,
  );
  expect(() => modelAssistedCox(stanford, { formula, censoringModel: "~ status" })).toThrow(/cannot use it/);
  expect(() => modelAssistedCox(stanford, { formula, censoringModel: "~ a * time", start: { a: 1 } })).toThrow(
    /between 0 and 1/,
  );
});
