import { expectClose, pluck, referenceValues, studyData } from "@estimand/conformance";
import { sum } from "@estimand/core-linalg";
import { simulate } from "@estimand/registry";
import { expect, test } from "vitest";
import { cox } from "./estimator";

const lung = studyData("lung");
const formula = "Surv(time, status) ~ age + sex + ph.ecog";
const veteran = "Surv(time, status) ~ trt + celltype + karno + diagtime + age + prior";

test.each([
  ...["km", "rank", "identity", "log"].map((timeTransform) => [
    `lung_efron_${timeTransform}`,
    "lung",
    { formula, timeTransform },
  ]),
  ["veteran_km", "veteran", { formula: veteran }],
  ["veteran_strata_km", "veteran", { formula: "Surv(time, status) ~ trt + karno + age + strata(celltype)" }],
  ["pbc_km", "pbc", { formula: "Surv(time, status == 2) ~ age + edema + log(bili) + log(albumin) + log(protime)" }],
  [
    "heart_breslow_km",
    "heart",
    { formula: "Surv(start, stop, event) ~ age + year + surgery + transplant", ties: "breslow" },
  ],
])("reference test of proportional hazards %s", (name, data, options) => {
  const peer = referenceValues("classical-survival").ph_test[name];
  const fit = cox(studyData(data), { ...options, diagnostics: true });
  const tests = [...fit.tables.proportionalHazards, fit.tests.at(-1)];
  expectClose([pluck(tests, "statistic"), pluck(tests, "df")], [peer.chisq, peer.df]);
});

test("a factor is one term, whichever level is the reference", () => {
  const peer = referenceValues("classical-survival").cox.veteran;
  const fit = cox(studyData("veteran"), { formula: veteran });
  expectClose([fit.statistics.logLik, fit.tests[1].statistic], [peer.loglik[1], peer.wald]);
  expect(pluck(fit.tables.terms, "df")).toEqual([1, 3, 1, 1, 1, 1]);
  expectClose(fit.tables.terms[2].statistic, (peer.coef[4] / peer.se[4]) ** 2);
});

test("pairs and Uno's concordance, as survival 3.5-3", () => {
  const { tables, statistics } = cox(lung, { formula, diagnostics: true });
  expect(tables.pairs).toEqual([{ concordant: 12544, discordant: 7117, tied: 126 }]);
  expectClose(statistics.unoConcordance, 0.626148295);
});

test("reference residuals", () => {
  const peer = referenceValues("classical-survival").residuals;
  const { residuals, schoenfeld } = cox(lung, { formula, residuals: true }).tables;
  const first = residuals.slice(0, 3);
  const byTerm = (row, kind) => ["age", "sex", "ph.ecog"].map((term) => row[`${kind}[${term}]`]);
  for (const kind of ["martingale", "deviance"]) expectClose(pluck(first, kind), peer[kind]);
  for (const kind of ["score", "dfbeta"])
    expectClose(
      first.map((row) => byTerm(row, kind)),
      peer[kind],
    );
  expectClose(
    [0, 1, 2].map((j) => sum(schoenfeld.map((row) => byTerm(row, "schoenfeld")[j] ** 2))),
    peer.schoenfeld_ss,
  );
  expectClose(sum(pluck(residuals, "martingale")), 0, { absolute: 1e-9 });
});

test("predicted events are those of the residuals, under Breslow's rule", () => {
  const heart = studyData("heart");
  const fit = cox(heart, {
    formula: "Surv(start, stop, event) ~ age + strata(surgery)",
    ties: "breslow",
    residuals: true,
  });
  expectClose(pluck(cox.predict(fit, heart, { expected: true }), "expected"), pluck(fit.tables.residuals, "expected"), {
    absolute: 1e-10,
  });
});

test("without ties the three rules agree, and a monotone change of time leaves them alone", () => {
  const { data } = simulate(cox, { n: 80 });
  const slopes = (response, ties) =>
    cox(data, { formula: `${response} ~ x1 + x2`, ties }).coefficients.flatMap((row) => [row.estimate, row.stdError]);
  for (const ties of ["breslow", "exact"])
    expectClose(slopes("Surv(sqrt(time), status)", ties), slopes("Surv(time, status)", "efron"));
  expectClose(slopes("Surv(time / 2, time, status)", "exact"), slopes("Surv(time / 2, time, status)", "efron"));
});

test("a band holds the pointwise intervals, and predict gives the one that is drawn", () => {
  const at = { age: 60, sex: 1, "ph.ecog": 1 };
  const fit = cox(lung, { formula, at, band: "equal-precision", interval: "log-log" });
  const [inside, outside] = cox.predict(fit, [at], { times: [fit.tables.bands[0].to, 900] });
  expect([inside.bandLower < inside.lower, inside.upper < inside.bandUpper, outside.bandLower]).toEqual([
    true,
    true,
    NaN,
  ]);
  expectClose(fit.curves.find(({ name }) => name === "band").lower.at(-1), inside.bandLower);
});

test("a band on one step is the pointwise interval", () => {
  const fit = cox(lung, {
    formula: "Surv(time, status) ~ 1",
    band: "equal-precision",
    bandRange: [365, 365.5],
    draws: 20000,
  });
  expectClose(fit.tables.bands[0].critical, 1.96, { absolute: 0.04 });
});

test("options that cannot be met are refused", () => {
  expect(() => cox(lung, { formula, ties: "exact", weights: "age" })).toThrow(/Exact ties take no weights/);
  expect(() => cox(lung, { formula, band: "linear", bandRange: [2000, 3000] })).toThrow(/band's range/);
  expect(() => cox(lung, { formula, at: { age: 60 } })).toThrow(/every covariate.*sex/);
});
