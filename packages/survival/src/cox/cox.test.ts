import { expectClose, pluck, referenceValues, studyData, warningCodes } from "@estimand/conformance";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cox } from "./estimator";

const lung = studyData("lung");
const formula = "Surv(time, status) ~ age + sex + ph.ecog";
const summary = (fit) => [pluck(fit.coefficients, "estimate"), pluck(fit.coefficients, "stdError")];

test("six subjects, where Breslow's estimate has a closed form", () => {
  const data = { time: [9, 3, 1, 1, 6, 6, 8], status: [1, NaN, 1, 0, 1, 1, 0], x: [0, 2, 1, 1, 1, 0, 0] };
  const fit = cox(data, { formula: "Surv(time, status) ~ x", ties: "breslow" });
  expectClose(fit.coefficients[0].estimate, Math.log((3 + Math.sqrt(33)) / 2), { relative: 1e-9 });
});

test("lung, as survival 3.5-3", () => {
  const fit = cox(lung, { formula });
  expectClose(summary(fit), [
    [0.01106676, -0.5526124, 0.4637285],
    [0.009267411, 0.1677391, 0.1135773],
  ]);
  const [{ survival, lower, upper }] = cox.predict(fit, [{ age: 60, sex: 1, "ph.ecog": 1 }], { times: [365] });
  expectClose([survival, lower, upper], [0.3358634, 0.2607608, 0.4325964]);
});

const heart = "Surv(start, stop, event) ~ age + year + surgery + transplant";
const pbc = "Surv(time, status == 2) ~ age + edema + log(bili) + log(albumin) + log(protime)";

test.each([
  ["lung_efron", "lung", { formula }],
  ["lung_breslow", "lung", { formula, ties: "breslow" }],
  ["lung_exact", "lung", { formula, ties: "exact" }],
  ["lung_cluster", "lung", { formula: `${formula} + cluster(inst)` }],
  ["lung_weights", "lung", { formula: "Surv(time, status) ~ sex + ph.ecog", weights: "age / 60" }],
  ["lung_offset", "lung", { formula: "Surv(time, status) ~ sex + offset(age / 100)" }],
  ["veteran_strata", "veteran", { formula: "Surv(time, status) ~ trt + karno + age + strata(celltype)" }],
  ["pbc", "pbc", { formula: pbc }],
  ["heart", "heart", { formula: `${heart} + cluster(id)` }],
  ["heart_breslow", "heart", { formula: heart, ties: "breslow" }],
])("reference case %s", (name, data, options) => {
  const peer = referenceValues("classical-survival").cox[name];
  const fit = cox(studyData(data), { ...options, diagnostics: true });
  expectClose([fit.statistics.concordance, fit.statistics.concordanceStdError], peer.concordance);
  expect([fit.n, fit.statistics.events]).toEqual([peer.n, peer.events]);
  expectClose(summary(fit), [peer.coef, peer.robust_se ?? peer.se]);
  expectClose([fit.statistics.nullLogLik, fit.statistics.logLik], peer.loglik);
  expectClose(pluck(fit.tests.slice(1, -1), "statistic"), [peer.wald, peer.score, peer.robust_score ?? []]);
});

test.each([
  ["lung_efron", "lung", { formula }, { age: 60, sex: 1, "ph.ecog": 1 }],
  ["lung_breslow", "lung", { formula, ties: "breslow" }, { age: 60, sex: 1, "ph.ecog": 1 }],
  ["pbc", "pbc", { formula: pbc }, { age: 51, edema: 0, bili: 1.8, albumin: 3.4, protime: 10.74 }],
])("reference curve %s", (name, data, options, subject) => {
  const peer = referenceValues("classical-survival").cox_curve[name];
  const fit = cox(studyData(data), options);
  const rows = cox.predict(fit, [subject], { times: peer.time });
  expectClose(
    ["survival", "stdError", "lower", "upper"].map((column) => pluck(rows, column)),
    [peer.surv, peer.se, peer.lower, peer.upper],
  );
  const quartiles = cox.predict(fit, [subject], { probabilities: [0.25, 0.5, 0.75] });
  for (const column of ["quantile", "lower", "upper"]) expectClose(pluck(quartiles, column), peer.quartiles[column]);
});

describe("identities", () => {
  test("splitting every row in two changes nothing, robust errors included", () => {
    fc.assert(
      fc.property(fc.nat(), fc.constantFrom("efron", "breslow"), (seed, ties) => {
        const { time, status, x1, x2 } = simulate(cox, { design: "tied", n: 60, seed }).data;
        const rows = [...time].map((stop, id) => ({
          id,
          start: 0,
          stop,
          status: status[id],
          x1: x1[id],
          x2: x2[id],
          site: id % 3,
          w: 1 + (id % 4) / 3,
        }));
        const split = rows.flatMap((row) => [
          { ...row, stop: row.stop / 2, status: 0 },
          { ...row, start: row.stop / 2 },
        ]);
        const options = {
          formula: "Surv(start, stop, status) ~ x1 + x2 + strata(site) + cluster(id)",
          weights: "w",
          ties,
        };
        expectClose(summary(cox(split, options)), summary(cox(rows, options)), { absolute: 1e-8 });
      }),
      { seed: 1, numRuns: 30 },
    );
  });

  test("under Breslow's rule a count is that many rows", () => {
    const repeated = Object.fromEntries(
      Object.entries(lung).map(([name, cells]) => [name, [...cells, ...cells.filter((_, i) => lung.sex[i] === 2)]]),
    );
    const answer = (fit) => [...summary(fit), fit.statistics.logLik, fit.statistics.concordanceStdError];
    const options = { formula, ties: "breslow", diagnostics: true };
    expectClose(answer(cox(lung, { ...options, weights: "sex" })), answer(cox(repeated, options)));
  });

  test("a huge risk that leaves the risk set takes no digits with it", () => {
    const rows = [0, 1, 2, 3, 4, 5].map((i) => ({
      start: 0,
      stop: 1 + i,
      status: i % 5 ? 1 : 0,
      x: Math.sin(3 * i),
      o: 0,
    }));
    const late = [{ start: 5.5, stop: 7, status: 1, x: 0, o: 45 }];
    const options = { formula: "Surv(start, stop, status) ~ x + offset(o)" };
    expectClose(summary(cox([...rows, ...late], options)), summary(cox(rows, options)));
  });

  test("adding a million to a covariate changes no prediction", () => {
    const at = (shift) => {
      const fit = cox({ ...lung, age: lung.age.map((age) => age + shift) }, { formula });
      return pluck(cox.predict(fit, [{ age: 70 + shift, sex: 2, "ph.ecog": 0 }], { times: [200, 600] }), "upper");
    };
    expectClose(at(1e6), at(0), { relative: 1e-9 });
  });
});

describe("faults", () => {
  test.each([
    ["age + I(2 * age)", "collinear"],
    ["age + I(0 * age)", "constant-covariate"],
    ["age + sex + strata(sex)", "collinear"],
  ])("%s keeps the sound term", (terms, code) => {
    const fit = cox(lung, { formula: `Surv(time, status) ~ ${terms}` });
    expect(warningCodes(fit)).toEqual([code]);
    expect(pluck(fit.coefficients, "estimate").map(Number.isNaN)).toEqual([false, true]);
  });

  test("a level with no events is named", () => {
    const rare = lung.status.map((status, i) => Number(status === 1 && i % 4 === 0));
    const { warnings } = cox({ ...lung, rare }, { formula: "Surv(time, status) ~ age + rare" });
    expect(warnings).toEqual([
      { code: "monotone-likelihood", kind: "not-estimable", message: expect.stringContaining("of rare goes") },
    ]);
  });

  test("no events, an empty interval and a negative weight are refused", () => {
    expect(() => cox(lung, { formula, subset: "status == 1" })).toThrow(/no events/);
    expect(() => cox(lung, { formula: "Surv(time, time, status) ~ age" })).toThrow(/row 1 the start/);
    expect(() => cox(lung, { formula, weights: "60 - age" })).toThrow(/must not be negative/);
  });
});
