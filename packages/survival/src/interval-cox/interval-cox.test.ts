import {
  expectClose,
  pluck,
  referenceValues,
  sharedData,
  sharedTest,
  studyData,
  warningCodes,
} from "@estimand/conformance";
import { fromColumns } from "@estimand/core-linalg";
import { fitGlm } from "@estimand/optim";
import { simulate } from "@estimand/registry";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { cox } from "../cox/estimator";
import { turnbull } from "../turnbull/estimator";
import { intervalCox } from "./estimator";

const cosmesis = studyData("breast-cosmesis");
const response = "Surv(left, right, type = 'interval2')";
const formula = `${response} ~ chemo`;
const estimates = (fit) => pluck(fit.coefficients, "estimate");
const errors = (fit) => pluck(fit.coefficients, "stdError");
const summary = (fit) => [estimates(fit), errors(fit)];
const rowsOf = (data) =>
  Array.from(Object.values(data)[0], (_, i) =>
    Object.fromEntries(Object.keys(data).map((name) => [name, data[name][i]])),
  );

describe("reference values", () => {
  function expectReferenceFits(name, data, options) {
    for (const { r, coef, loglik, time, Lambda } of referenceValues("stratified-interval-censored")[name].own) {
      const fit = intervalCox(
        { ...data, w: data.left.map((_, i) => 1 + ((i + 1) % 3)) },
        { ...options, transformation: r, times: time },
      );
      expectClose(
        [estimates(fit), fit.statistics.logLik, pluck(fit.tables.baseline, "intensity")],
        [coef, loglik, Lambda],
        { absolute: 1e-5 },
      );
    }
  }

  test.each([
    ["cosmesis", { formula }],
    ["cosmesis_weighted", { formula, weights: "w" }],
  ])("%s", (name, options) => {
    expectReferenceFits(name, cosmesis, options);
  });

  sharedTest("nephropathy", () => {
    expectReferenceFits("nephropathy", sharedData("diabetic-nephropathy"), { formula: `${response} ~ male` });
  });

  test.each([
    ["interval-censored-sim-1000", `${response} ~ x1 + x2`, 0, [0.4663593, -0.4849726, -2108.260209]],
    ["interval-censored-sim-1000", `${response} ~ x1 + x2`, 1, [0.7177634, -0.7424414, -2123.278974]],
    ["ovarian", "Surv(futime, fustat) ~ age", 0, [0.1730608, -38.84706]],
  ])("exact times as masses in %s, as icenReg", (file, formula, transformation, peer) => {
    const fit = intervalCox(studyData(file), { formula, transformation, exactTimes: "mass" });
    expectClose([estimates(fit), fit.statistics.logLik], peer, { absolute: 1e-4 });
  });

  test("cosmesis: profile and bootstrap errors, and closed ends", () => {
    expectClose(errors(intervalCox(cosmesis, { formula })), 0.29, { absolute: 0.005 });
    expectClose(errors(intervalCox(cosmesis, { formula, bootstrap: 300 })), 0.31, { relative: 0.15 });
    expectClose(estimates(intervalCox(cosmesis, { formula, closed: "both" })), 0.876, { absolute: 5e-4 });
  });

  test("the two-phase sample of nwtco", () => {
    const peer = referenceValues("stratified-interval-censored").nwtco;
    const options = {
      formula: "Surv(edrel, rel) ~ I(histol == 2) + I(stage > 2) + I(age / 12) + strata(study)",
      sampled: "rel == 1 | in.subcohort == 1",
      selection: "~ strata(study)",
    };
    const fit = intervalCox(studyData("nwtco"), options);
    expect(fit.n).toBe(peer.n2);
    expectClose(estimates(fit), peer["survival_3.5.3"].coef);
    for (const each of [fit, intervalCox(studyData("nwtco"), { ...options, bootstrap: 300 })])
      expectClose(errors(each), peer.own_bootstrap_se_B500, { relative: 0.12 });
  });

  test("the selection model of Cheng's (2024) table 4.5", () => {
    const controls = [
      [20, 568],
      [13, 916],
      [31, 769],
      [25, 627],
    ].flatMap(([measured, not], region) => [
      { left: 2, right: Infinity, region, x: region % 2, w: measured },
      { left: 2, right: Infinity, region, x: NaN, w: not },
    ]);
    const cases = [0, 1].map((x) => ({ left: 0, right: 1, region: 0, x, w: 30 }));
    const { selection } = intervalCox([...controls, ...cases], {
      formula: `${response} ~ x`,
      selection: "~ factor(region)",
      weights: "w",
    }).tables;
    expectClose(
      [pluck(selection, "estimate"), pluck(selection, "stdError")],
      [-3.3464, -0.9087, 0.1353, 0.1243, 0.2275, 0.3602, 0.2921, 0.3055],
      { absolute: 1e-4 },
    );
  });
});

describe("identities", () => {
  test("without intervals it is Breslow's Cox fit, with its model and robust errors", () => {
    for (const weights of [undefined, "age / 60"]) {
      const options = { formula: "Surv(time, status) ~ age + ph.ecog + strata(sex)", weights };
      expectClose(
        summary(intervalCox(studyData("lung"), options)),
        summary(cox(studyData("lung"), { ...options, ties: "breslow" })),
        { relative: 1e-8 },
      );
    }
  });

  test("a step path is start-stop data", () => {
    const rows = rowsOf(studyData("heart"));
    const long = rows.map((row) => {
      const { stop, event } = rows.findLast(({ id }) => id === row.id);
      return { ...row, end: stop, died: event };
    });
    const fit = intervalCox(long, { formula: "Surv(end, died) ~ age + transplant", id: "id", covariateTime: "start" });
    const peer = cox(rows, { formula: "Surv(start, stop, event) ~ age + transplant", ties: "breslow" });
    expectClose(summary(fit), summary(peer), { relative: 1e-7 });
    const path = [0, 30].map((start) => ({ id: 1, start, age: 0, transplant: start / 30 }));
    const hazards = cox.predict(
      peer,
      path.map((row, k) => ({ ...row, stop: [30, 200][k] })),
      { expected: true },
    );
    expectClose(
      intervalCox.predict(fit, path, { times: [200] })[0].intensity,
      hazards[0].expected + hazards[1].expected,
    );
  });

  test.each([0, 0.7, 1])("without covariates it is Turnbull's estimate, at transformation %d", (transformation) => {
    const peer = turnbull(cosmesis, { formula: `${response} ~ 1`, bootstrap: 0 }).statistics.logLik;
    expectClose(intervalCox(cosmesis, { formula, transformation }).statistics.nullLogLik, peer, { absolute: 1e-8 });
  });

  test.each([
    [0, "cloglog"],
    [1, "logit"],
  ])("with one visit, transformation %d is %s regression", (transformation, link) => {
    const { x, right } = simulate(intervalCox, { n: 150 }).data;
    const status = right.map((end) => Number(end < 2));
    const fit = intervalCox(
      { x, status },
      { formula: "Surv(1 + 0 * x, status, type = 'current') ~ x", transformation },
    );
    expectClose(
      estimates(fit),
      fitGlm(fromColumns([x.map(() => 1), x]), status, { family: "binomial", link }).coefficients[1],
    );
  });

  test("a path that never moves gives the fixed fit, by another solver on another grid", () => {
    fc.assert(
      fc.property(
        fc.nat(),
        fc.constantFrom(0, 0.5, 1, 2),
        fc.constantFrom("hazard", "mass"),
        fc.constantFrom("scenario-1", "scenario-1-odds"),
        (seed, transformation, exactTimes, design) => {
          const { data } = simulate(intervalCox, { design, n: 120, seed });
          const options = { transformation, exactTimes, selection: "~ 1", poolCases: true };
          const fixed = intervalCox(data, { ...options, formula: `${response} ~ x + z + strata(stratum)` });
          const moving = intervalCox(data, {
            ...options,
            formula: `${response} ~ I(x + 0 * t) + z + strata(stratum)`,
            timeVariable: "t",
          });
          expect([fixed.warnings, moving.warnings]).toEqual([[], []]);
          expectClose([summary(moving), moving.statistics.logLik], [summary(fixed), fixed.statistics.logLik], {
            absolute: 1e-5,
          });
        },
      ),
      { seed: 1, numRuns: 40 },
    );
  });

  test("a linear path is the same function of time", () => {
    const rows = rowsOf(simulate(intervalCox, { design: "scenario-3", n: 120 }).data);
    const long = rows.flatMap((row, id) => [5, 0].map((at) => ({ ...row, id, at, x: row.a + row.b * at })));
    const fit = intervalCox(rows, { formula: `${response} ~ I(a + b * t)`, timeVariable: "t", selection: "~ z" });
    expectClose(
      summary(
        intervalCox(long, {
          formula: `${response} ~ x`,
          id: "id",
          covariateTime: "at",
          interpolation: "linear",
          selection: "~ z",
        }),
      ),
      summary(fit),
    );
    const ratios = intervalCox.predict(
      fit,
      [
        { a: 4, b: -1 },
        { a: 4, b: 0 },
      ],
      { times: [2], relativeTo: 1 },
    );
    expectClose(pluck(ratios, "relativeRisk"), [1, Math.exp(2 * estimates(fit)[0])]);
  });

  test("known probabilities are sampling weights, whose scale changes nothing", () => {
    const known = intervalCox(cosmesis, { formula, samplingProbability: "1 / (2 + left)" });
    expectClose(summary(known), summary(intervalCox(cosmesis, { formula, weights: "(2 + left) / 1000" })));
  });
});

test("the chosen transformation is the most likely one", () => {
  const { statistics, tables } = intervalCox(cosmesis, { formula, transformation: "auto" });
  expect(statistics.transformation).toBe(0);
  expectClose(
    [5, 10].map((k) => tables.transformations[k].logLik),
    [-133.776024, -134.520576],
  );
});

test("faults are named", () => {
  const rare = cosmesis.right.map((end, i) => Number(!(end < Infinity) && i % 3 === 0));
  for (const transformation of [0, 1])
    expect(warningCodes(intervalCox({ ...cosmesis, rare }, { formula: `${formula} + rare`, transformation }))).toEqual([
      "monotone-likelihood",
    ]);
  expect(warningCodes(intervalCox(cosmesis, { formula: `${formula} + strata(chemo)` }))).toEqual(["collinear"]);
  expect(() => intervalCox({ left: [1, 3], right: [2, 2], chemo: [0, 1] }, { formula })).toThrow(/row 2 is reversed/);
  expect(() => intervalCox({ left: [1, 3], right: [NaN, NaN], chemo: [0, 1] }, { formula })).toThrow(/no events/);
  expect(() => intervalCox(cosmesis, { formula, id: "chemo", covariateTime: "left" })).toThrow(
    /response differs between/,
  );
  const sampled = "chemo == 0 | right < 1000";
  for (const selection of ["~ strata(chemo)", "~ chemo"])
    expect(() => intervalCox(cosmesis, { formula, sampled, selection })).toThrow(/Nobody was sampled/);
});
