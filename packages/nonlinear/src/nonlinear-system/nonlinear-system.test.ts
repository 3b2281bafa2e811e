import { expectClose, pluck, studyData, warningCodes } from "@estimand/conformance";
import { simulate } from "@estimand/registry";
import { describe, expect, test } from "vitest";
import { estimates, refusal, statistics, stdErrors } from "../data/studies.fixture";
import { extremum } from "../engine/extremum/extremum";
import { nls } from "../nls/estimator";
import { nonlinearSystem } from "./estimator";

const close = (actual, expected) => expectClose(actual, expected, { relative: 1e-5 });

describe("electricity demand", () => {
  const raw = studyData("gallant-electricity");
  const logRatio = (a, b) => raw[a].map((value, i) => Math.log(value / raw[b][i]));
  const [x1, x2, x3] = ["peak", "inter", "base"].map((period) => logRatio(`price_${period}`, "expenditure"));
  const data = {
    ...raw,
    x1,
    x2,
    x3,
    y1: logRatio("share_peak", "share_base"),
    y2: logRatio("share_inter", "share_base"),
  };
  const { options: design } = nonlinearSystem.simulator.designs.translog;
  const start = { t1: -2.9, t2: -1.3, t3: 0.82, t4: 0.36, t5: -1.5, t6: -1, t7: -0.03, t8: -0.47 };
  const fitted = (options) => nonlinearSystem(data, { ...design, start, ...options });
  const ML = [-2.8002384, -1.3081518, 0.78935762, 0.35826539, -1.476756, -1.0487303, 0.04373973, -0.47862561];

  test("SUR, its tests, and their sequence", () => {
    const fit = fitted({ sequential: true });
    close(
      estimates(fit),
      [-2.8016494, -1.3063194, 0.78957185, 0.35821575, -1.4768544, -1.0484052, 0.043993274, -0.47861945],
    );
    close(
      [stdErrors(fit)[0], fit.statistics.objective, fit.tables.sequential[2].objective],
      [0.2794603, 414.96255, 439.49616],
    );
    close(statistics(fit), [6.3478273, 8.0406568, 22.301305]);
  });

  test("multivariate ML is FIML without simultaneity", () => {
    const [ml, fiml] = [fitted({ method: "ml" }), fitted({ method: "fiml" })];
    close([estimates(ml), stdErrors(ml)[0], ml.tests[1].statistic], [ML, 0.27703721, 23.3655]);
    close([estimates(fiml), fiml.tests[1].statistic, fiml.statistics.logLik], [ML, 23.3655, ml.statistics.logLik]);
  });

  test("3SLS with weak instruments, from a start in another basin too", () => {
    const instruments =
      "~ log(price_peak) + log(price_inter) + log(price_base) + log(income) + log(sqft) + log(heatloss)";
    const fit = fitted({ instruments });
    close(
      [fit.n, estimates(fit)[0], stdErrors(fit)[0], statistics(fit)],
      [182, -1.0631558, 0.21686706, 27.224079, 1.5046231, 1.3220498, 1.4366899],
    );
    expect(warningCodes(fit)).toContain("weak-instruments");
    const far = { t1: -9, t2: 0, t3: 0, t4: 0, t5: -3, t6: 0, t7: 0, t8: 0 };
    close(fitted({ instruments, start: far, hypothesis: undefined }).statistics.objective, 1.4366899);
  });

  test("simulated power agrees with the computed", () => {
    const { tables } = fitted({ truth: { t1: -2.8 }, hypothesis: "t4 = 0.3", simulations: 60 });
    expectClose(pluck(tables.rejection, "rate"), pluck(tables.power, "power"), { absolute: 0.19 });
  });
});

test("compound symmetry in the alfalfa trial", () => {
  const equations = ["A", "B", "C", "D"].map((y) => `${y} ~ v${y}[variety] + b${y}[block]`);
  const fixed = Object.fromEntries(["A", "B", "C", "D"].map((y) => [`b${y}[1]`, 0]));
  const fit = nonlinearSystem(studyData("gallant-alfalfa"), {
    formula: equations.join("; "),
    fixed,
    covarianceTest: "compound-symmetry",
  });
  close(
    fit.tables.errorCovariance.slice(0, 4).map(({ covariance }) => 18 * covariance),
    [0.56965556, 0.23726111, 0.25468889, 0.36578889],
  );
  close([statistics(fit).slice(0, 2), fit.tests[0].df], [2.2697168, 2.6116832, 8]);
  close(pluck(fit.tables.restrictedCovariance.slice(0, 2), "estimate"), [0.028760494, 0.015641821]);
});

describe("the Euler equation", () => {
  const data = studyData("hall-consumption");
  const euler = {
    formula: "0 ~ beta * consrat^alpha * vwr - 1",
    method: "gmm",
    instruments: "~ lag(consrat) + lag(vwr)",
    start: { alpha: -0.4, beta: 0.9 },
  };
  const fitted = (options) => nonlinearSystem(data, { ...euler, ...options });

  test("two-step GMM, whatever the start and the basis of the instruments", () => {
    close(estimates(fitted({ method: "2sls" })), [-0.52752063, 0.994573]);
    for (const options of [
      {},
      { start: { alpha: 3, beta: 1.2 } },
      { instruments: "I(lag(consrat) - 5 * lag(vwr)) + lag(vwr)" },
    ]) {
      const fit = fitted(options);
      close(
        [estimates(fit), stdErrors(fit), statistics(fit)],
        [-0.40981086, 0.99379615, 1.8464552, 0.0035934087, 0.59968384],
      );
    }
    const hac = fitted({ variance: "hac", bandwidth: 3 });
    close([estimates(hac), statistics(hac)], [-0.40076778, 0.99377853, 0.587098]);
  });

  test("iterated GMM is R's", () => {
    expectClose(estimates(fitted({ iterate: true })), [-0.4068694, 0.9937928], { relative: 1e-4 });
  });

  test("the same moments as a function", () => {
    const { consrat, vwr } = data;
    const moments = ({ alpha, beta }) =>
      [() => 1, (t) => consrat[t]].map((z) =>
        consrat.slice(1).map((y, t) => z(t) * (beta * y ** alpha * vwr[t + 1] - 1)),
      );
    const [general, fit] = [extremum({ start: euler.start, moments }), fitted({ instruments: "~ lag(consrat)" })];
    close([estimates(general), stdErrors(general)], [estimates(fit), stdErrors(fit)]);
    expect([fit.statistics.objective < 1e-15, fit.tests]).toEqual([true, []]);
  });

  test("Hansen and Singleton's damaged series", () => {
    const [growth, gross] = [
      "(nds / population / lag(nds / population))",
      "((1 + stock_return) * lag(deflator) / deflator)",
    ];
    const fit = nonlinearSystem(studyData("gallant-hansen-singleton"), {
      ...euler,
      formula: `0 ~ beta * ${growth}^alpha * ${gross} - 1`,
      instruments: `~ lag(${growth}) + lag(${gross})`,
    });
    close([fit.n, estimates(fit), statistics(fit)], [199, 0.41780161, 0.99580781, 1.1143724]);
  });
});

describe("Klein's model", () => {
  const fitted = (options) => nonlinearSystem(studyData("klein"), { ...nonlinearSystem.example.options, ...options });
  const identities = "gnp = consump + invest + govExp; corpProf = gnp - taxes - privWage; wages = privWage + govWage";

  test("2SLS and 3SLS are systemfit's, and a linear hypothesis has equal Wald and likelihood ratio tests", () => {
    const [two, three] = [fitted({ method: "2sls" }), fitted({ hypothesis: "a1 = b1" })];
    close([estimates(two).slice(0, 4), stdErrors(two)[0]], [16.554756, 0.017302212, 0.21623404, 0.8101827, 1.3207924]);
    close(
      [estimates(three).slice(0, 4), stdErrors(three)[0], three.statistics.objective],
      [16.44079, 0.12489047, 0.16314409, 0.79008094, 1.3045488, 24.291023],
    );
    close(three.tests[0].statistic, three.tests[1].statistic);
    close(estimates(fitted({ firstStep: "separate" })), estimates(three));
  });

  test("FIML with identities", () => {
    const fit = fitted({ method: "fiml", identities, instruments: undefined });
    expectClose(
      [estimates(fit).slice(0, 4), stdErrors(fit).slice(0, 2), fit.statistics.logLik],
      [18.343272, -0.23238876, 0.38567309, 0.80184434, 4.6256593, 0.58062065, -83.32381],
      { relative: 1e-4 },
    );
    expect(warningCodes(fitted({ method: "fiml", identities: identities.replace("- taxes", "+ taxes") }))).toContain(
      "false-identity",
    );
  });

  test.each([
    [{ instruments: "~ govExp" }, /too-few-instruments/],
    [{ method: "gmm", instruments: undefined }, /too-few-instruments/],
    [{ subset: "year < 1926" }, /too-few-rows/],
    [{ method: "gmm" }, /singular-covariance.*24 moments/],
    [{ method: "fiml", endogenous: ["consump"] }, /incomplete-system/],
    [
      { instruments: undefined, formula: "consump ~ a + b * trend; 100 - consump ~ c + d * trend" },
      /singular-covariance.*equation 2/,
    ],
  ])("%j is refused", (options, message) => {
    expect(refusal(() => fitted(options))).toMatch(message);
  });
});

test("pine growth, with and without a constant among the instruments", () => {
  const formula =
    "hg ~ exp(h0 + h1 * log(tht) + h2 * tht^2 + h3 * elev + h4 * cr); dg ~ exp(d0 + d1 * log(dbh) + d2 * hg + d3 * cr + d4 * ba)";
  const start = {
    h0: -0.5,
    h1: 0.5,
    h2: -0.001,
    h3: 0.0001,
    h4: 0.08,
    d0: -0.5,
    d1: 0.009,
    d2: 0.25,
    d3: 0.005,
    d4: -0.02,
  };
  const [sur, three, exact] = [undefined, "~ tht + dbh + elev + cr + ba", "~ tht + dbh + elev + cr + ba - 1"].map(
    (instruments) => nonlinearSystem(studyData("ppine"), { formula, start, instruments }),
  );
  close(
    [sur, three].map((fit) => [estimates(fit)[0], fit.statistics.objective]),
    [-0.47158276, 329.36141, -2.1207471, 0.55473624],
  );
  close(estimates(exact)[0], -1.9342128);
  expect(warningCodes(sur)).toEqual(["endogenous"]);
});

describe("identities", () => {
  const { data, options } = simulate(nonlinearSystem, { design: "simultaneous", n: 120 });

  test("SUR on one equation is nls, and with shared linear regressors least squares", () => {
    const one = { formula: "y1 ~ a * exp(b * x1)", hypothesis: "b = 0.4", interval: "wald" };
    const [sur, plain] = [nonlinearSystem(data, one), nls(data, one)];
    close(
      [estimates(sur), stdErrors(sur), statistics(sur)],
      [estimates(plain), stdErrors(plain), statistics(plain).toSpliced(2, 1)],
    );
    const both = { formula: "y1 ~ a + b * x1; y2 ~ c + d * x1" };
    const fit = nonlinearSystem(data, { ...both, covarianceTest: "diagonal" });
    close(
      [estimates(fit), fit.statistics.objective],
      [estimates(nonlinearSystem(data, { ...both, method: "ols" })), 240],
    );
    const { correlation } = fit.tables.errorCovariance[1];
    close(statistics(fit).slice(1), [-120 * Math.log(1 - correlation ** 2), 120 * correlation ** 2]);
    close(statistics(nonlinearSystem(data, { ...both, hypothesis: "sigma.1.2 = 0" })), statistics(fit));
    expect(
      nonlinearSystem(data, { ...both, hypothesis: "sigma.1.2 = 0; b = d", variance: "hc" }).tests.map(({ df }) => df),
    ).toEqual([2, 2]);
  });

  test("FIML with a Jacobian that varies by row is the written-out likelihood", () => {
    const formula = "0 ~ (y1^k - 1) / k - a - b * x1";
    const start = { k: 0.2, a: 0.5, b: 0.5 };
    const loss = ({ k, a, b, s }) =>
      data.y1.map(
        (y, i) =>
          Math.log(s * Math.sqrt(2 * Math.PI)) +
          (((y ** k - 1) / k - a - b * data.x1[i]) / s) ** 2 / 2 -
          (k - 1) * Math.log(y),
      );
    for (const variance of ["model", "hc"]) {
      const fit = nonlinearSystem(data, {
        formula,
        start,
        method: "fiml",
        endogenous: ["y1"],
        variance,
        hypothesis: "b = 0.5",
      });
      const general = extremum({ start: { ...start, s: 0.5 }, loss, variance, hypothesis: "b = 0.5" });
      expectClose(
        [estimates(fit), stdErrors(fit), fit.statistics.logLik, statistics(fit)],
        [estimates(general).slice(0, 3), stdErrors(general).slice(0, 3), -general.objective, statistics(general)],
        { relative: 1e-4 },
      );
    }
  });

  test("a simulated simultaneous system keeps the size of its tests", () => {
    const { tables } = nonlinearSystem(data, { ...options, truth: { b1: 0.5 }, simulations: 100 });
    expect(Math.max(...pluck(tables.rejection, "rate"))).toBeLessThan(0.13);
    expect(Math.min(...pluck(tables.coverage, "wald"))).toBeGreaterThan(0.86);
  });
});
