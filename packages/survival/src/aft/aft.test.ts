import { expectClose, pluck, referenceValues, studyData, warningCodes } from "@estimand/conformance";
import { fromColumns, leastSquares } from "@estimand/core-linalg";
import { expect, test } from "vitest";
import { aft } from "./estimator";

const lung = studyData("lung");
const formula = "Surv(time, status) ~ age + sex + ph.ecog";
const estimates = (fit) =>
  pluck(
    fit.coefficients.filter(({ term }) => term !== "log(scale)"),
    "estimate",
  );

test.each(["weibull", "exponential", "lognormal", "loglogistic"].map((name, k) => [name, k]))(
  "reference %s fit",
  (distribution, k) => {
    const peer = referenceValues("classical-survival").aft[k];
    const fit = aft(lung, { formula, distribution });
    const { scale, nullLogLik, logLik } = fit.statistics;
    expectClose(
      [estimates(fit), pluck(fit.coefficients, "stdError"), scale, nullLogLik, logLik],
      [peer.coef, peer.se, peer.scale, peer.loglik],
    );
  },
);

test("reference factor and quantiles", () => {
  const { aft: fits, aft_quantile: peer } = referenceValues("classical-survival");
  const { statistics } = aft(studyData("veteran"), { formula: "Surv(time, status) ~ trt + celltype + karno" });
  expectClose([statistics.scale, statistics.logLik], [fits[4].scale, fits[4].loglik[1]]);
  const rows = aft.predict(aft(lung, { formula }), [{ age: 60, sex: 1, "ph.ecog": 1 }], { probabilities: peer.p });
  expectClose([pluck(rows, "quantile"), pluck(rows, "stdError")], [peer.fit, peer["se.fit"]]);
});

test.each([
  ["weibull", [3.89928761, -0.564696918, 0.140662799, 0.17586096, 0.119972323, -143.668498]],
  ["lognormal", [3.54758029, -0.417809701, 0.154326073, 0.203373197, 0.109511517, -146.952168]],
  ["loglogistic", [3.6087315, -0.483782016, 0.151285802, 0.195339621, 0.120846098, -145.92146]],
])("left and interval censoring under the %s law, as survival 3.5-3", (distribution, peer) => {
  const fit = aft(studyData("breast-cosmesis"), {
    formula: "Surv(left, right, type = 'interval2') ~ chemo",
    distribution,
  });
  expectClose([estimates(fit), pluck(fit.coefficients, "stdError"), fit.statistics.logLik], peer);
});

test("weights, an offset and clusters, as the weighted dfbeta of survival 3.5-3", () => {
  const fit = aft(lung, {
    formula: "Surv(time, status) ~ sex + offset(age / 100) + cluster(inst)",
    weights: "age / 60",
  });
  expectClose(
    [estimates(fit), pluck(fit.coefficients, "stdError")],
    [4.803561, 0.426464, 0.19172577, 0.13093841, 0.06937547],
  );
});

test("the uncensored lognormal fit is least squares on log time, and so is one on hairline intervals", () => {
  const { coefficients } = leastSquares(fromColumns([lung.age.map(() => 1), lung.age]), lung.time.map(Math.log));
  for (const response of ["Surv(time)", "Surv(time, time + 1e-9, type = 'interval2')"])
    expectClose(estimates(aft(lung, { formula: response + " ~ age", distribution: "lognormal" })), coefficients);
});

test("faults are named", () => {
  const rare = lung.status.map((status, i) => Number(status === 1 && i % 4 === 0));
  expect(warningCodes(aft({ ...lung, rare }, { formula: "Surv(time, status) ~ age + rare" }))).toEqual([
    "monotone-likelihood",
  ]);
  expect(() => aft(lung, { formula, subset: "status == 1" })).toThrow(/no events/);
  expect(() => aft(lung, { formula: "Surv(time - 5, status) ~ age" })).toThrow(/must be positive/);
  expect(() => aft(lung, { formula: "Surv(time) ~ log(time)" })).toThrow(/scale runs to 0/);
  expect(() => aft(lung, { formula: "Surv(time, 5, type = 'interval2') ~ 1" })).toThrow(/reversed/);
});
